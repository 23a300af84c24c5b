"""The input `period`, and a network as it is in one of its flows' periods."""

import math
from collections.abc import Iterator, Mapping
from typing import TypeVar

import numpy as np

from ...memory import Recent
from ..batch import Extremes
from ..declaration import Input, MadeInput, deferred
from .network import Network

Whole = TypeVar("Whole", bound=Network)

PERIOD = Input(
    "period",
    "",
    "the period whose flows are taken, such as a season",
    kind="text",
    optional=True,
    added=True,
    named="a name in the flows' column period",
)
MADE_BY_FLOWS = MadeInput(
    PERIOD.name,
    deferred(__name__, "flows_table.read_period_names"),
    'the flows have no column period. Add one, or name it with columns = { period = "Header" }',
)

_networks: Recent[Network] = Recent(64)


def in_period(network: Whole, point: Mapping[str, float]) -> Whole:
    """Return the network with the flows of the point's period, if the study has periods."""
    if network.periods is None:
        return network
    period = list(network.periods.values())[int(point["period"])]
    # Other caches go by a network's identity, so a period's points share one object.
    return _networks.get(network, [point["period"]], lambda: network.during(period))  # type: ignore[return-value]


def networks_of(study: Extremes) -> Iterator[Network]:
    """Yield the network as it is in each of the study's periods that has flows, or else whole."""
    network = study.sections["network"]
    for number in np.unique(study.listed.get("period", study.high["period"])).tolist():
        if (own := in_period(network, {"period": number})).has_wagons:
            yield own


def check_periods(study: Extremes) -> None:
    """Refuse a point with no period in a study whose other points have one."""
    if study.sections["network"].periods is not None:
        swept = any(map(math.isnan, study.listed.get("period", ())))
        study.refuse(
            swept or np.isnan(study.high["period"]),
            "period is empty, but the study goes by the flows' periods. Name one.",
        )
