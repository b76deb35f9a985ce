"""Other processes and machines that share a search."""
