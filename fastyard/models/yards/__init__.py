"""Yards: arrivals, closures, tracks, teams and the hump."""
