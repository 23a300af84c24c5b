"""The whole marshalling yard, from the approach to the departure."""
