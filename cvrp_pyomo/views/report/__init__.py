"""Pictures of a result, and the HTML report."""
