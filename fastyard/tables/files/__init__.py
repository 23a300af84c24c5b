"""The steps from a file to its rows and its header: its size, text cells, and stacked headers."""
