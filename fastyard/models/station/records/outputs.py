"""Declares the outputs that `station` has only with `[records]`."""

from dataclasses import replace

from ...declaration import Output, with_errors

QUANTILE_PERCENTS = tuple(range(5, 100, 5))
# The durations, in the kernel's order.
SPANS = {
    "dwell": "from arrival to departure",
    "receiving": "from arrival to the end of the break-up",
    "after_hump": "from the end of the break-up to departure",
}
_SIDES = ("simulated", "observed")
_OUTPUTS = (
    Output("observed_dwell_h", "h", "the records' mean dwell on the fitting days"),
    *with_errors(
        Output("dwell_error_h", "h", "simulated minus observed mean dwell, on the fitting days"),
        Output("misfit_h", "h", "mean gap between simulated and observed quantiles"),
        Output("check_dwell_error_h", "h", "dwell_error_h on the checking days"),
        Output("check_misfit_h", "h", "misfit_h on the checking days"),
    ),
    Output(
        "chance_misfit_h",
        "h",
        "the misfit_h that chance would leave if these inputs were the true ones",
    ),
    Output("check_overdue_share", "", "share of the checking period's wagons overdue to depart"),
    Output(
        "check_long_stay_share",
        "",
        "share of the checking period's wagons that stayed too long to be compared",
    ),
    Output(
        "check_humped_share",
        "",
        "share of the compared wagons with a humped time, on days that have any",
    ),
    *(
        Output(
            f"{side}_{name}_quantiles", "h", f"{side} times {span}", "float_list", per="quantile"
        )
        for name, span in SPANS.items()
        for side in _SIDES
    ),
    Output("day_date", "", "each compared day", "text_list", per="day"),
    Output("day_period", "", "whether it is for fitting or checking", "text_list", per="day"),
    *(
        Output(f"day_{side}_{name}_h", "h", f"its {side} mean time {span}", "float_list", per="day")
        for name, span in SPANS.items()
        for side in _SIDES
    ),
)
OUTPUTS = tuple(replace(output, only_with="[records]") for output in _OUTPUTS)
LIST_NAMES = {
    "quantile": lambda _: {
        "period": [name for name in ("fitting", "checking") for _ in QUANTILE_PERCENTS],
        "percent": QUANTILE_PERCENTS * 2,
    }
}
