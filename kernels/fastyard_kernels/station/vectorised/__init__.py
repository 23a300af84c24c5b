"""The vectorised kernel of a whole yard. It applies only where every train leaves full."""
