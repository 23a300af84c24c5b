"""Studies: the file, the design of its points, and users' tables."""
