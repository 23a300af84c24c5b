"""Notes where a yard's arrivals and departures may not line up in time as the user expects."""

from ....errors import note
from ...receiving.arrivals_section import Inbound
from .departures import Departures


def tell_of_clocks(inbound: Inbound | None, departures: Departures, source: str) -> None:
    if inbound and (inbound.utc_offset_s is None) != (departures.utc_offset_s is None):
        note(
            f"{source}: only one of [arrivals] and [departures] has offsets from UTC, so both are "
            "read on one clock. If they are not, give the other its offsets too."
        )
