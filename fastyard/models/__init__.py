"""The registry of models. A model's file imports its kernel only when it computes."""

from ..errors import InputError, quote, suggest
from . import compiler  # noqa: F401 (it must come before any kernel)
from .declaration import Model
from .flows import flow, flow_sim
from .make_up import make_up
from .network_sim import network_sim
from .plans import plan
from .queues import queue, queue_formula
from .receiving import yard, yard_ode
from .shunting import half_run, junction, sorting
from .station import station

MODELS: dict[str, Model] = {
    module.MODEL.name: module.MODEL
    for module in (
        half_run,
        sorting,
        queue_formula,
        queue,
        yard,
        yard_ode,
        station,
        junction,
        flow,
        flow_sim,
        plan,
        network_sim,
        make_up,
    )
}


def get_model(name: object, place: str = "") -> Model:
    if not isinstance(name, str) or name not in MODELS:
        raise InputError(f"{place}there is no model {quote(name)}. {suggest(name, MODELS)}")
    return MODELS[name]
