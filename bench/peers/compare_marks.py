"""The rows of `compare.parquet` for the first scenarios of a study of junction variants.

Run it as `python compare_marks.py FOLDER FILE SCENARIO ROWS`. SCENARIO is SQL for a row's scenario
number, and ROWS a condition that picks the rows.
"""

import sys

import duckdb

folder, file, scenario, rows = sys.argv[1:]
CRITERIA = (
    *("wagon_hours_per_day", "loco_hours_per_day", "delivery_h"),
    *("transit_cost_per_day", "capital_cost", "operating_cost_per_day"),
)
never_worse = " and ".join(f"other.{name} <= one.{name}" for name in CRITERIA)
once_better = " or ".join(f"other.{name} < one.{name}" for name in CRITERIA)

duckdb.sql("set preserve_insertion_order = false")
duckdb.sql(f"""
    copy (
        with points as materialized (
            select point, variant, {scenario} as scenario, total_cost_per_day,
                status not in ('overloaded', 'infeasible') as eligible, {", ".join(CRITERIA)}
            from '{folder}/data/*.parquet' where {rows}
        ), beaten as (
            select one.point from points one semi join points other
            on one.scenario = other.scenario and other.eligible
                and {never_worse} and ({once_better})
        ), winners as (
            select scenario, arg_min(point, total_cost_per_day) as winner
            from points where eligible group by scenario
        )
        select point, variant, scenario, eligible,
            eligible and beaten.point is null as undominated,
            point is not distinct from winner as cheapest
        from points left join beaten using (point) left join winners using (scenario)
    ) to '{file}'
""")
