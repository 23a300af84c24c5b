"""Inputs that mean the same in several models."""

from .declaration import Input, Output

SPEED = Input("speed_kmh", "km/h", "permitted shunting speed", 0.1, 200)
ALPHA = Input(
    "alpha", "s per km/h", "starting and braking time of the locomotive", 0.001, 100, 0.76
)
BETA = Input("beta", "s per km/h", "starting and braking time that a wagon adds", 0, 100, 0.13)

TRAINS_PER_DAY = Input("trains_per_day", "trains/day", "mean arrival rate", 0.001, 100_000)
WEIGHTS = tuple(f"weight_{hour:02d}" for hour in range(24))  # relative arrival rates, by hour
WEEKDAY_WEIGHTS = tuple(
    f"weight_{day}" for day in ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
)
WAGONS_PER_DAY = Input("wagons_per_day", "wagons/day", "mean flow", 0.001, 1_000_000)
SERVICE = Input("service_min", "min", "mean time to serve a train", 0.001, 100_000)
SERVERS = Input("servers", "", "teams or other servers working in parallel", 1, 1000, 1, "int")
ARRIVAL_CV = Input(
    "arrival_cv", "", "coefficient of variation of arrival gaps", 0, 2, 0.8, origin="typical"
)
RESIDUAL_CV = Input(
    "residual_cv", "", "variation of gaps besides busy hours and days; replaces arrival_cv", 0, 2,
    optional=True, added=True, scaled_with="arrival_cv",
)  # fmt: skip
SERVICE_CV = Input(
    "service_cv", "", "coefficient of variation of service times", 0, 2, 0.35, origin="typical"
)

LOAD = Output("load", "", "share of the servers' time that the trains need")

REPLICATIONS = Input("replications", "", "independent runs to average", 2, 1_000_000, 64, "int")
SEED = Input("seed", "", "picks the random numbers", 0, 2**53 - 1, 0, "int")

# These say how a point is calculated, and nothing about the railway.
RUN_CONTROLS = frozenset(
    ("seed", "replications", "precision", "time_limit_s", "days", "warmup_days", "trains",
     "warmup_trains")
)  # fmt: skip
