"""One stage of service, by formulas and by Monte Carlo."""
