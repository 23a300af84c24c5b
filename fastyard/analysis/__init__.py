"""Analyses of a result folder. They find rows by point number, and load a block at a time."""
