"""The search of `[solve]`."""
