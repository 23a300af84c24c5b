"""The streams of random numbers that a yard draws from, and how they are numbered.

A draw depends on its stream's number, so a released stream must keep its number for ever. To add a
stream, give it the next free number and raise STREAM_COUNT. No other stream's draws change.
"""

from ..core.compiling import helper

GAP_STREAM = 0  # gaps between arrivals
INSPECTION_STREAM = 1
HUMP_STREAM = 2
MAKEUP_STREAM = 3
DEPARTURE_STREAM = 4
EXCHANGE_STREAM = 5
LINE_STREAM = 6  # which of the two lines a train comes by
CUT_STREAM = 7  # the gaps, sizes and destinations of cuts
STOCK_STREAM = 8  # the wagons that the classification tracks start with
SWING_STREAM = 9  # a flow's daily rates. Each flow counts as a yard here
COMMON_SWING_STREAM = 10  # what the daily rates of all flows have in common
STREAM_COUNT = 11

# The first nine streams of a network's yards are interleaved. This number must never change.
_INTERLEAVED = 9
_YARD_BITS = 24


@helper
def stream_of_yard(yard: int, stream: int) -> int:
    """Return the number under which one yard of a network draws from a stream.

    Each later stream has a block of numbers to itself, far above the interleaved ones.
    """
    return _INTERLEAVED * yard + stream if stream < _INTERLEAVED else (stream << _YARD_BITS) + yard
