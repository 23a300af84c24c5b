"""The links of a network, and the routes along them."""
