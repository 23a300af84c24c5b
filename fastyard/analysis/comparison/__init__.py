"""Compares the alternatives in each scenario, and makes one choice for all of them."""
