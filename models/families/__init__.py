"""One family of rows or columns a file."""
