"""A single queue with one or more servers, by formulas and by Monte Carlo."""
