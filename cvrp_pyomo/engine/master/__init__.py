"""The restricted master LP, and its rows and columns as arrays."""
