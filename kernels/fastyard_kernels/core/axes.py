"""Expands the axes of a design into columns, with one value for each point."""

from .arrays import Floats, Integers
from .compiling import kernel


@kernel
def spread_axis(values: Floats, stride: int, first_point: int, out: Floats) -> None:
    """Fill `out` with an axis's values at consecutive points, without dividing in the loop.

    The result is out[i] = values[(first_point + i) // stride % len(values)].
    """
    position = first_point // stride % values.size
    used = first_point % stride
    done = 0
    while done < out.size:
        if stride == 1:
            count = min(values.size - position, out.size - done)
            source, target = values[position:], out[done:]
            for i in range(count):
                target[i] = source[i]
            position = 0
        else:
            count = min(stride - used, out.size - done)
            value, target = values[position], out[done:]
            for i in range(count):
                target[i] = value
            used = 0
            position = position + 1 if position + 1 < values.size else 0
        done += count


@kernel
def number_points(first_point: int, out: Integers) -> None:
    for i in range(out.size):
        out[i] = first_point + i
