"""Shunting: one move, sorting a train, and the variants of a junction."""
