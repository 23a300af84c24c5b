"""Scenario discovery by EMA Workbench's PRIM, with its default peeling and pasting."""

import numpy as np
from ema_workbench.analysis import prim


def find_boxes(inputs, failing, count):
    """Return each box's trajectory: a sequence of ever smaller boxes, from which users pick one."""
    search = prim.Prim(inputs, failing, threshold=0)  # so that no trajectory is thrown away
    return [search.find_box() for _ in range(count)]


def is_inside(limits, inputs):
    inside = np.ones(len(inputs), bool)
    for name in limits:
        low, high = limits[name]
        inside &= (
            inputs[name].isin(low) if isinstance(low, set) else inputs[name].between(low, high)
        )
    return np.asarray(inside)


def shares(box, inputs, failing):
    """Return the density and coverage on these rows of each step with up to three inputs."""
    whole = box.box_lims[0]
    found = []
    for limits in box.box_lims:
        names = [name for name in limits if list(limits[name]) != list(whole[name])]
        if len(names) <= 3:
            # An end that was never peeled is open, also to rows beyond those that PRIM saw.
            ends = {
                name: [
                    end if isinstance(end, set) or end != widest else far
                    for end, widest, far in zip(
                        limits[name], whole[name], (-np.inf, np.inf), strict=True
                    )
                ]
                for name in names
            }
            hits = failing[is_inside(ends, inputs)]
            found.append((hits.mean(), hits.sum() / failing.sum()))
    return np.array(found)
