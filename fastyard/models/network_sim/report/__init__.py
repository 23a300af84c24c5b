"""The report's sections on a simulated network."""
