"""Which inputs can change a plan that `network_sim` searches for itself."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..station import equipment

# The choice of a plan doesn't depend on the inputs whose names start with these.
IRRELEVANT_TO_PLAN = (
    *("focus", "seed", "days", "warmup_days", "replications", "by_flow"),
    *("path_fill", "cutoff_min", "approach_trains"),
    *("swings", "forecast_cv", "autocorrelation", "correlation"),
)
# The classical plan takes its savings from the stations' table, and not from these.
_ONLY_SIMULATED = {item.name for item in equipment.INPUTS} - {"train_wagons", "outbound_wagons"}


def replanned(alternatives: Mapping[str, Sequence[Any]], uncertain: Sequence[str]) -> str:
    """See `Model.replanned`."""
    relevant = {
        name.removesuffix("_scale") for name in uncertain if not name.startswith(IRRELEVANT_TO_PLAN)
    }
    causes = {"classical": relevant - _ONLY_SIMULATED, "simulated": relevant}
    plans = [name for name in causes if causes[name] and name in alternatives.get("plan", ())]
    if len(plans) > 1:
        return "Each of the plans “classical” and “simulated”"
    return f"The plan “{plans[0]}”" if plans else ""
