"""The vocabulary of routing models, and what such a model compiles to."""
