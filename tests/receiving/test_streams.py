"""A new stream of random numbers must leave every released stream's draws as they are."""

from fastyard import limits
from fastyard_kernels.receiving import streams

number_of = streams.stream_of_yard.py_func


def test_the_released_streams_keep_their_numbers():
    names = ("GAP", "INSPECTION", "HUMP", "MAKEUP", "DEPARTURE", "EXCHANGE", "LINE", "CUT", "STOCK")
    assert [number_of(3, getattr(streams, f"{name}_STREAM")) for name in names] == [*range(27, 36)]


def test_no_two_streams_share_a_number_even_with_many_new_ones():
    declared = [value for name, value in vars(streams).items() if name.endswith("_STREAM")]
    assert sorted(declared) == [*range(streams.STREAM_COUNT)]
    numbers = [number_of(yard, s) for yard in range(limits.NETWORK_STATIONS) for s in range(100)]
    assert len(set(numbers)) == len(numbers)
    assert max(numbers) < 2**32
