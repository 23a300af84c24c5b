"""The codes that kernels write to their `status` output, and the tolerances of comparisons."""

STATUS_WORDS = ("ok", "infeasible", "overloaded", "out_of_range", "unsettled", "time_limit")
OK, INFEASIBLE, OVERLOADED, OUT_OF_RANGE, UNSETTLED, TIME_LIMIT = range(len(STATUS_WORDS))

# A relative tolerance, so that rounding can't decide the outcome for a value exactly on a limit.
NOISE = 1e-12
FULL_LOAD = 1 - NOISE
NOISE_MIN = 1e-7  # times that differ by fewer minutes than this count as simultaneous
