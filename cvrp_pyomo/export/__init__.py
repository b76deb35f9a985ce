"""A declared model or a snapshot as text, JSON, LP, MPS or LaTeX."""
