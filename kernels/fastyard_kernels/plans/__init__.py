"""Train formation plans of a network."""
