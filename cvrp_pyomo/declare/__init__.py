"""The vocabulary in which a model is declared, and its translation to and from arrays."""
