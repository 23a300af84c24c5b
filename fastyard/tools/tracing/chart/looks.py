"""What the chart draws, and how. A new operation needs only a line in each of these tables."""

from typing import NamedTuple


class Look(NamedTuple):
    """Work is solid. A wait is pale, and has a hatching of its own that shows without colour."""

    words: str
    colour: str
    tint: str | None = None  # a wait's background
    # Strokes that repeat along a bar, as x₀, y₀, x₁ and y₁ in shares of a tile from its top left.
    hatching: tuple[tuple[float, float, float, float], ...] = ()
    line_width: float = 0.7


_RISING, _FALLING = (0, 1, 1, 0), (0, 0, 1, 1)
LOOKS = {
    "inspection": Look("inspection", "#3d78b5"),
    "breakup": Look("break-up", "#14213d"),
    "makeup": Look("make-up", "#0b4a36"),
    "exchange": Look("exchange of groups", "#6b3a86"),
    "track": Look("a track", "#6a2f90", "#ecdff5", ((0, 0.5, 1, 0.5),), 1),
    "team": Look("a team", "#0b4f86", "#dcedfa", ((0.3, 0.5, 0.7, 0.5),), 1.8),
    "hump": Look("the hump", "#9a5800", "#ffe3a3", (_RISING,)),
    "bowl": Look("room in a full bowl", "#b81505", "#ffd9d2", (_RISING, _FALLING)),
    "engine": Look("an engine", "#006647", "#cdf2df", (_FALLING,)),
    "timetable": Look("the timetable", "#4a5462", "#ffffff", ((0.6, 0, 0.6, 1),)),
    "path": Look("a locomotive and a path", "#4a5462", "#fffce9"),
    "link": Look("a link", "#006b78", "#d3f2f5", ((0.1, 0.1, 0.9, 0.5), (0.1, 0.9, 0.9, 0.5))),
    "bar": Look("a barred yard", "#a3126b", "#fbdcee", ((0, 0.5, 1, 0.5), (0.5, 0, 0.5, 1)), 1),
    "closure": Look("the end of a closure", "#222222", "#b4b4b4"),
}


class Drawn(NamedTuple):
    look: str
    # While one of these stands still, the wait has its look instead. The first has priority.
    stopped_by: tuple[str, ...] = ()


DRAWN = {
    "line_hold": Drawn("closure"),
    "track_wait": Drawn("track"),
    "team_wait": Drawn("team", ("teams",)),
    "inspection": Drawn("inspection"),
    "hump_wait": Drawn("hump", ("hump", "bowl")),
    "blocked": Drawn("bowl", ("hump",)),
    "breakup": Drawn("breakup"),
    "departure_track_wait": Drawn("track"),
    "engine_wait": Drawn("engine", ("engines",)),
    "makeup": Drawn("makeup"),
    "departure_team_wait": Drawn("team", ("teams",)),
    "departure_inspection": Drawn("inspection"),
    "departure_wait": Drawn("path"),
    "timetable_wait": Drawn("timetable"),
    "bar_wait": Drawn("bar"),
    "link_wait": Drawn("link", ("link",)),
    "exchange_wait": Drawn("engine", ("engines",)),
    "exchange": Drawn("exchange"),
}
# What may stand still, and the look of waiting for it. All but the bowl do so when closed.
STOPPAGES = dict.fromkeys(("line", "hump", "teams", "engines", "link"), "closure") | {
    "bowl": "bowl"
}
# These only repeat a part of another of the train's operations.
REPEATED = ("blocked",)


class Band(NamedTuple):
    """The rows of one kind."""

    title: str
    # "track" and "queue" rows have a train's number over its bar, and "server" rows within it.
    # A "queue" has as many rows as trains wait at once, and is left out if none ever does.
    kind: str
    operations: tuple[str, ...] = ()  # those that take a row
    within: tuple[str, ...] = ()  # those that a track shows in place of the whole stay
    counted_by: str | None = None  # the input that gives the number of rows
    closed: str | None = None  # whose closures are shaded
    marked: str | None = None  # the moment of each train's visit that is marked


BANDS = (
    Band("Held on the line", "queue", ("line_hold",), closed="line"),
    Band("Approach", "queue", ("track_wait",), closed="line", marked="arrived"),
    Band(
        "Receiving track",
        "track",
        ("receiving",),
        ("team_wait", "inspection", "hump_wait", "breakup"),
        "tracks",
    ),
    Band("Team", "server", ("inspection",), counted_by="teams", closed="teams"),
    Band("Hump", "server", ("blocked", "breakup"), closed="hump"),
    Band("Classification tracks", "stock"),
    Band("Released, no track", "queue", ("departure_track_wait",)),
    Band("Group trains", "queue", ("exchange_wait",)),
    Band("Engine", "server", ("makeup", "exchange"), counted_by="engines", closed="engines"),
    Band(
        "Departure track",
        "track",
        ("departure",),
        (
            *("engine_wait", "makeup", "departure_team_wait", "departure_inspection"),
            *("departure_wait", "timetable_wait", "bar_wait", "link_wait"),
        ),
        "departure_tracks",
    ),
    Band(
        "Departure team",
        "server",
        ("departure_inspection",),
        counted_by="departure_teams",
        closed="teams",
    ),
    Band("Held with no track", "queue", ("link_wait",)),
    Band("Link to", "links", closed="link", marked="link_entered"),
    Band("Timetable", "timetable"),
)
