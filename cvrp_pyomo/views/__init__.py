"""What people read: text, LaTeX, LP files, pictures and HTML."""
