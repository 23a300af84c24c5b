"""The codes that kernels write into their `status` output."""

STATUS_WORDS = ("ok", "infeasible", "overloaded", "out_of_range", "unsettled", "time_limit")
OK, INFEASIBLE, OVERLOADED, OUT_OF_RANGE, UNSETTLED, TIME_LIMIT = range(len(STATUS_WORDS))
