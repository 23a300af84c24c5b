"""The trace of one run: its tables of wagons and trains, and its chart."""
