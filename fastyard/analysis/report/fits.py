"""Ranks the points of a calibration by their misfit."""

import polars as pl

from ..results import Results

_RUN_SETTINGS = ("seed", "replications", "warmup_days", "runout_days", "precision", "profile")


def ranked_fits(results: Results, output: str) -> list[pl.DataFrame]:
    """Implement `Focus.fits`."""
    calibration = results.model.calibration
    if not calibration or output != calibration.misfit:
        return []
    inputs = [name for name in results.manifest.names("input") if name not in _RUN_SETTINGS]
    station = [name for name in results.labels if name == "station"]
    rows = results.by_slice(lambda rows: rows.select("point", *station, *inputs, "status", output))
    status = pl.col("status")
    # An unsettled point's misfit leaves out the wagons that never left, which flatters it.
    trusted = pl.when((status == "ok").any()).then(status == "ok").otherwise(status == "unsettled")
    rows = rows.sort("point")
    return [
        own.with_columns(pl.when(trusted).then(output)).sort(output, "point", nulls_last=True)
        for own in (rows.partition_by(station) if station else [rows])
    ]
