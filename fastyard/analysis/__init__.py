"""Analyses of a result folder. They go by point number, and hold only a block of it at a time."""
