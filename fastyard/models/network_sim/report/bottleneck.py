"""The report's map of the network, and its sentence on the tightest yard or link."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from fastyard_kernels.core.status import FULL_LOAD

from ....wording import is_or_are, joined, sentence, short
from ...networks.load_map import LINKS_EXPLAINED, draw_loads
from ...networks.network import link_names
from ...reporting import Focus, Section, status_remark
from .phrases import absent_phrase, opening_phrase, quoted, status_mark, under
from .unchanged import Loads, Row, unchanged_loads


class _Part(NamedTuple):
    """A yard, or one direction of a link."""

    load: float
    name: str
    is_link: bool


def network_map(focus: Focus, plans: dict[str, list[Row]]) -> Section | None:
    """Draw the loads under the cheapest plan, and name the bottleneck."""
    plan = next(iter(plans))
    summary = focus.summary("network")
    if not (found := unchanged_loads(plans[plan], summary["stations"])):
        return None
    row, parts = found.row, _parts(found, summary)
    tightest = _tightest(parts)
    if found.highest >= FULL_LOAD:
        overloaded = sum(part.load >= FULL_LOAD for part in parts)
        state = "overloaded" + " the most" * (overloaded > len(tightest))
    else:
        state = "nearest its capacity" if len(tightest) == 1 else "equally near their capacity"
    finding = sentence(
        opening_phrase(focus, row, found.improved),
        absent_phrase(row, found.improved),
        under(plan),
        f"{_named(tightest)} {is_or_are(len(tightest))} {state}, at a load of {found.highest:.2f}",
    )
    for kind, is_link in (("yard", False), ("link", True)):
        own = _tightest([part for part in parts if part.is_link == is_link])
        if own and not set(own) & set(tightest):
            finding += (
                f" The tightest {kind}{'s' * (len(own) > 1)} {is_or_are(len(own))} "
                f"{joined([part.name for part in own])}, at {max(own).load:.2f}."
            )
    if row["status"] != "overloaded":
        finding += status_remark([row["status"]])
    elif found.highest < FULL_LOAD:
        finding += f" Yet this point is overloaded, at {short(row['bottleneck'])}."
    for other in list(plans)[1:4]:
        if theirs := unchanged_loads(plans[other], summary["stations"]):
            names = _named(_tightest(_parts(theirs, summary)))
            finding += (names != _named(tightest)) * (
                f" Under {quoted([other])}{status_mark(theirs.row)} the highest load is "
                f"{theirs.highest:.2f}, at {names}."
            )
    figure = draw_loads(
        summary,
        station_loads=found.of_stations,
        station_wagons=row["humped_wagons"],
        link_loads=row.get("link_load"),
        link_trains=row.get("link_trains_per_day"),
    )
    text = (
        f"{finding} A yard's load is that of its tightest stage, and its size shows the wagons "
        "that it breaks up." + f" {LINKS_EXPLAINED}" * ("link_trains_per_day" in row)
    )
    return Section("The network", text, [figure], finding=finding)


def _parts(loads: Loads, summary: Mapping[str, Any]) -> list[_Part]:
    yards = zip(loads.of_stations, summary["stations"], strict=True)
    links = link_names(summary, short)
    return [_Part(load, short(name), False) for load, name in yards] + [
        _Part(load, links[i], True) for i, load in loads.of_links.items()
    ]


def _tightest(parts: Sequence[_Part]) -> list[_Part]:
    """Return the parts with the highest load.

    Loads have no standard errors, so those within half of the last digit shown count as equal.
    A part that copes is never the equal of one that is overloaded.
    """
    highest = max((part.load for part in parts), default=0)
    least = max(highest - 0.005, FULL_LOAD * (highest >= FULL_LOAD))
    return [part for part in parts if part.load >= least]


def _named(parts: Sequence[_Part]) -> str:
    return joined(["the link " * part.is_link + part.name for part in parts])
