"""Turns designs into results: chunks, Dask and progress."""
