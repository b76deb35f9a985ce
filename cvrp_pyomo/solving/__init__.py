"""One solve. It reads from top to bottom in `run.py`."""
