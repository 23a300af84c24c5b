"""The inputs of `station`: those of a receiving yard, its equipment and its traffic."""

from ..common import REPLICATIONS, SEED, WEEKDAY_WEIGHTS
from ..declaration import Input
from ..receiving import common as receiving
from . import equipment
from .traffic.sorting import MOST_DESTINATIONS

RUNOUT = Input(
    "runout_days", "days", "longest wait for the counted wagons to leave", 0, 100_000, 365, "int"
)
_OWN = {item.name: item for item in equipment.INPUTS} | {"train_wagons": equipment.TRAIN_WAGONS}
INPUTS = (
    *(
        _OWN.get(item.name, item).but(added=item.name in WEEKDAY_WEIGHTS)
        for item in receiving.INPUTS
        if item.name != "profile"
    ),
    equipment.CUT_WAGONS,
    Input(
        "destinations",
        "",
        "destinations, unless a table names them",
        1,
        MOST_DESTINATIONS,
        12,
        "int",
        origin="assumed",
    ),
    Input(
        "destination_skew",
        "",
        "unevenness: the k-th destination's share is in proportion to k^−skew",
        0,
        5,
        0,
        origin="assumed",
    ),
    *(
        item
        for item in equipment.INPUTS
        if item.name not in {known.name for known in receiving.INPUTS}
    ),
    equipment.CUTOFF,
    Input(
        "connection_h",
        "h",
        "least time from a wagon's arrival to a departure that it should catch",
        0,
        1000,
        6,
        origin="assumed",
    ),
    Input(
        "track_wagons",
        "wagons",
        "room on one classification track",
        1,
        100_000,
        70,
        "int",
        origin="assumed",
    ),
    Input("profile", "", "add the stock hour by hour", default=True, kind="bool"),
    RUNOUT,
    REPLICATIONS.but(high=100_000),
    SEED,
)
