"""How long a planner waits for simulated savings, and for `network_sim`'s own plan."""

import json
import sys

import pytest

import fastyard
from processes import measure
from support import EXAMPLES

pytestmark = pytest.mark.filterwarnings("ignore::fastyard.errors.FastyardWarning")


def beside_aim(seconds, aim_s):
    return f"{seconds:.1f} s (aim: at most {aim_s} s{'' if seconds <= aim_s else ', MISSED'})"


def test_simulated_savings_in_a_new_process(note):
    """The example's seven stations have three kinds of hump, and so four sides to simulate."""
    tables = ("stations", "links", "flows")
    network = {name: str(EXAMPLES / "congested-network" / f"{name}.csv") for name in tables}
    inputs = {"network": network, "savings": "simulated", "train_wagons": 50}
    inputs |= {"tracks": 6, "teams": 2, "inspection_min": 30}
    here = fastyard.evaluate("plan", **inputs)  # compiles
    code = f"import fastyard; print(fastyard.evaluate('plan', **{inputs}).write_json())"
    run = measure(sys.executable, "-c", code)
    (row,) = json.loads(run.output)
    assert (row["cost_wagon_hours"], row["status"]) == (here["cost_wagon_hours"][0], "ok")
    note(
        "`plan` with simulated savings for `congested-network`, the whole process: "
        + beside_aim(run.seconds, 2)
    )
