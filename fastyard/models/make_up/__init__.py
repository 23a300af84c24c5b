"""Which train a dispatcher should send at each path."""
