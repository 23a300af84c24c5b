"""Fair rivals: what a careful user would write without fastyard."""
