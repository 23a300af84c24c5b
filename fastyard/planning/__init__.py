"""Finds formation plans: our kernels first, and HiGHS for capacities and hard proofs."""
