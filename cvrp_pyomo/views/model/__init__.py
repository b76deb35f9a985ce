"""A declared model or a solved LP as text, JSON, LaTeX, LP or MPS."""
