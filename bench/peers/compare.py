"""Each scenario's two cheapest junction variants: `python compare.py FOLDER FILE`."""

import sys

import duckdb

duckdb.sql("set preserve_insertion_order = false")
duckdb.sql(f"""
    copy (
        select hump_load, local_wagons_per_day,
            arg_min(variant, total_cost_per_day, 2) as variants,
            min(total_cost_per_day, 2) as costs
        from '{sys.argv[1]}/data/*.parquet'
        where status not in ('overloaded', 'infeasible')
        group by all
    ) to '{sys.argv[2]}'
""")
