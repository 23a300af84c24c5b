"""The solvers of the formation plan."""
