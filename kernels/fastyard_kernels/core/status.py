"""The codes that kernels write into their `status` output, and where they draw the lines."""

STATUS_WORDS = ("ok", "infeasible", "overloaded", "out_of_range", "unsettled", "time_limit")
OK, INFEASIBLE, OVERLOADED, OUT_OF_RANGE, UNSETTLED, TIME_LIMIT = range(len(STATUS_WORDS))

# Inputs that put a value exactly on a limit must not fall on either side of it by rounding.
NOISE = 1e-12
FULL_LOAD = 1 - NOISE
NOISE_MIN = 1e-7  # times closer than this are simultaneous
