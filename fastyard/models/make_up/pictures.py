"""The report's picture of the dispatching policy."""

from collections.abc import Iterator

from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from ...drawing import COLOURS, NO_VALUE, panels
from ...wording import sentence
from ..reporting import Focus, Section, status_remark
from . import make_up


def policy_pictures(focus: Focus) -> Iterator[Section | None]:
    """Yield a map of the best action in each state, in today's scenario.

    Policies are too large to store with the results, so this one is computed again.
    """
    from .policy import Dispatcher

    row = focus.reference_row()
    if row["saving_wagon_hours"] is None:
        return
    point = {item.name: focus.value(row, item.name) for item in make_up.MODEL.inputs}
    actions = Dispatcher(point).best().actions
    figure, (panel,) = panels(1, 4.6)
    colours = (NO_VALUE, *COLOURS[:3])
    names = ("wait", "near train", "mixed train", "through train")
    panel.imshow(
        actions.T,
        ListedColormap(colours),
        vmin=-0.5,
        vmax=3.5,
        origin="lower",
        interpolation="nearest",
    )
    panel.set(xlabel="Near wagons waiting", ylabel="Far wagons waiting")
    keys = [Patch(color=colour, label=name) for colour, name in zip(colours, names, strict=True)]
    panel.legend(handles=keys, loc="upper left", bbox_to_anchor=(1, 1))
    claim = (
        f"deciding at each path saves {row['saving_wagon_hours']:,.1f} wagon-hours a day over the "
        "better fixed plan"
    )
    text = sentence(focus.describe(row), claim) + status_remark([row["status"]])
    yield Section("Which train to send", text, [figure], finding=text)
