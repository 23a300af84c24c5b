"""A single yard's traffic: its destinations, its timetable of departures, and their tables."""
