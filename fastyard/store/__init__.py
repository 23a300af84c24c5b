"""The result folder: its manifest and its parts."""
