"""A binary heap of events in an array of [time, kind, subject]."""

import numba


@numba.njit(inline="always")
def push(heap, size, time, kind, subject):
    i = size
    while i and heap[(i - 1) >> 1, 0] > time:
        up = (i - 1) >> 1
        heap[i, 0], heap[i, 1], heap[i, 2], i = heap[up, 0], heap[up, 1], heap[up, 2], up
    heap[i, 0], heap[i, 1], heap[i, 2] = time, kind, subject
    return size + 1


@numba.njit(inline="always")
def pop(heap, size):
    time, kind, subject, last, i = heap[0, 0], int(heap[0, 1]), int(heap[0, 2]), size - 1, 0
    while 2 * i + 1 < last:
        down = 2 * i + 1
        down += down + 1 < last and heap[down + 1, 0] < heap[down, 0]
        if heap[down, 0] >= heap[last, 0]:
            break
        heap[i, 0], heap[i, 1], heap[i, 2], i = heap[down, 0], heap[down, 1], heap[down, 2], down
    heap[i, 0], heap[i, 1], heap[i, 2] = heap[last, 0], heap[last, 1], heap[last, 2]
    return time, kind, subject, last
