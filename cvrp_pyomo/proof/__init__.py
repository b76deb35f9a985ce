"""Writes certificates. The checker trusts none of this: a mistake here gives a refused proof."""
