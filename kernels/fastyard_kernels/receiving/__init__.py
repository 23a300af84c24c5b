"""The receiving yard: arrivals, closures, tracks, inspection teams and the hump."""
