"""A network of whole yards that send trains to each other."""
