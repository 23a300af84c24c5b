"""The command that prints a formation plan."""

from itertools import compress
from pathlib import Path
from typing import Any

import click

from ..wording import plain
from .printing import print_table
from .studies import PATH


@click.command()
@click.argument("study", type=PATH)
@click.option(
    "--save",
    type=PATH,
    metavar="DIR",
    help="Write trains.csv and chains.csv there, for network_sim.",
)
@click.option("--name", default="saved", show_default=True, help="What they call the plan.")
@click.option("--overwrite", is_flag=True, help="Replace those files if they exist.")
def plan(study: Path, save: Path | None, name: str, overwrite: bool) -> None:
    """Print a study's formation plan: trains, cost, re-sorting and proof."""
    from ..engine.progress import with_progress
    from ..tools.plans import work_out

    design, frame, solved = with_progress(lambda: work_out(study, save, name, overwrite))
    names = [*design.labels.columns, *(item.name for item in design.varying)]
    saved = []
    for point, row in enumerate(frame.iter_rows(named=True)):
        if settings := ", ".join(f"{name} = {plain(row[name])}" for name in names):
            click.echo("\n" * (point > 0) + f"== {settings}")
        if "saved_as" in solved[point]:
            saved.append((solved[point]["saved_as"], settings))
        _print_plan(design.sections["network"], solved[point], row)
    if save and frame["through_trains"].count():
        click.echo(f"Wrote {save / 'trains.csv'} and {save / 'chains.csv'}")
        if names:
            print_table(saved, "  ")


def _print_remarks(*remarks: str) -> None:
    for remark in filter(None, remarks):
        click.echo(remark.strip())


def _print_plan(network: Any, solved: dict[str, Any], row: dict[str, Any]) -> None:
    """Print a row of results. `solved` is the same with the plan itself, and the capacities."""
    from ..models.plans import remarks

    designed = remarks.design_flows_phrase(solved)
    if row["status"] == "infeasible":
        click.echo(f"infeasible: no plan keeps within the limits{designed}.")
        if conflict := row["conflicting_limits"]:
            click.echo(f"These can't be met together: {plain(conflict)}.")
        _print_remarks(remarks.no_plan_remarks(solved))
        return
    if row["through_trains"] is None:
        click.echo(
            f"time_limit: no plan within the limits was found{designed}, and there may be none. "
            "Loosen them, or raise time_limit_s to search on."
        )
        return
    click.echo(f"Through trains: {len(row['through_trains'])}")
    legs = solved["formation"]().legs if row["rerouted_flows"] else ()
    detours = {network.tracks.spelt(leg.detour) for leg in legs}
    trains = zip(row["through_trains"], row["through_wagons"], row["through_routes"], strict=True)
    print_table(
        (
            (train, f"{wagons:,.1f} wagons a day", f"by {route}" * (route in detours))
            for train, wagons, route in trains
        ),
        "  ",
    )
    _print_detours(row)
    click.echo("Re-sorting, in wagons a day:")
    lines = [["station", "re-sorted", "capacity", ""]]
    stations = zip(network.names, row["resorted_wagons"], solved["capacity_wagons"], strict=True)
    for name, wagons, most in stations:
        limit = f"{most:,.1f}" if most < float("inf") else "-"
        lines.append([name, f"{wagons:,.1f}", limit, "over" * int(wagons > most + 1e-6)])
    if any(
        abs(mean - last) > 1e-9
        for mean, last in zip(row["saving_mean_h"], row["saving_marginal_h"], strict=True)
    ):
        savings = zip(row["saving_mean_h"], row["saving_marginal_h"], strict=True)
        cells = [
            ("mean saving, h", "marginal"),
            *((f"{mean:.2f}", f"{last:.2f}") for mean, last in savings),
        ]
        lines = [[*line[:3], *more, *line[3:]] for line, more in zip(lines, cells, strict=True)]
    if over := row.get("days_over_capacity"):
        for line, days in zip(
            lines, ["days over a year", *(f"{days:.1f}" for days in over)], strict=True
        ):
            line.insert(3, days)
    print_table(lines, "  ")
    _print_overloads(network.tracks.link_names, row)
    if "link_load" in row:
        _print_remarks(remarks.length_remark(solved))
    cost = f"Cost: {row['cost_wagon_hours']:,.2f} wagon-hours a day"
    if row["rerouted_flows"]:
        cost += f", of which {solved['detour_wagon_hours']:,.2f} for the extra distance"
    click.echo(cost)
    unproved = f"Not proved optimal within the time limit: the gap is {row['gap']:.2%}"
    click.echo(f"{'Proved optimal' if row['optimal'] else unproved}{designed}.")
    _print_remarks(remarks.cost_remark(solved), remarks.neighbours_remark(solved))
    if over:
        least = "" if row["daily_best_exact"] else "at least "
        click.echo(
            f"With daily swings it costs {row['daily_cost_mean']:,.0f} on average, and under "
            f"{row['daily_cost_p95']:,.0f} on 95% of days.\nAnother plan is cheaper on {least}"
            f"{row['adjust_days']:.0f} days a year, which loses {least}"
            f"{row['loss_wagon_hours']:,.1f} wagon-hours a day."
        )
    if row["status"] == "overloaded":
        click.echo("overloaded: at the mean flows some station or link has more than it can take.")
    if row["status"] == "out_of_range":
        click.echo(
            "out_of_range: some flow could not be drawn with the sd or autocorrelation asked."
        )
    # A label of the study's table may have taken this output's name.
    if isinstance(row.get("permanent"), list) and any(row["permanent"]):
        lasting = compress(row["through_trains"], row["permanent"])
        click.echo(
            "Permanent, as they cost no more than re-sorting at every yard that they pass, even on "
            f"the least flows: {plain(', '.join(lasting))}."
        )


def _print_detours(row: dict[str, Any]) -> None:
    if not row["rerouted_flows"]:
        return
    click.echo(
        f"Flows sent round: {row['rerouted_flows']}, with {row['extra_wagon_km']:,.0f} more "
        "wagon-km a day"
    )
    flows = zip(row["detour_flows"], row["detour_wagon_km"], row["detour_routes"], strict=True)
    print_table(((flow, f"{km:,.0f} wagon-km", f"by {route}") for flow, km, route in flows), "  ")


def _print_overloads(names: list[str], row: dict[str, Any]) -> None:
    from ..models.networks.network import overloaded_links

    trains, loads = row["link_trains_per_day"], row.get("link_load") or []
    if over := overloaded_links(loads):
        click.echo(f"Overloaded links: {len(over)}")
        lines = (
            (names[i], f"{trains[i]:,.1f} trains a day", f"{loads[i]:.2f} times its capacity")
            for i in over
        )
        print_table(lines, "  ")


COMMANDS = (plan,)
