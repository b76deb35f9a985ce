"""The generic driver: master LP, column and row generation, and the tree."""
