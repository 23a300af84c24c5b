"""One wagon flow, and how it swings from day to day."""
