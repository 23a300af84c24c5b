"""The chart of a station's days. `looks.py` has the tables that say what is drawn, and how."""
