"""A dense simplex method in single precision, for LPs with few rows and many nonzeros."""
