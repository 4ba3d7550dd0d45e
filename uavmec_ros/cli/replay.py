"""Fly a bag's demand again under another planner, and compare it with the one that was recorded."""

import argparse
import math
import sys
from collections.abc import Iterator, Mapping

from uavmec_ros.bags.reading import read_recording
from uavmec_ros.bags.recording import Recording
from uavmec_ros.bags.replay import Replay
from uavmec_ros.bags.replay_outcome import ReplayOutcome
from uavmec_ros.cli.common import numeric, progress_bar
from uavmec_ros.cli.exits import Exit
from uavmec_ros.dispatch.demand import DEVICE_TIMEOUT_S
from uavmec_ros.model.errors import InputError
from uavmec_ros.model.settings import non_negative, positive
from uavmec_ros.planners.registry import find_planner, planners_for
from uavmec_ros.planners.solving import check_seed

ROWS = {
    "score": ("planned score", ".5g"),
    "devices": ("devices present", ",.1f"),
    "served": ("devices served", ",.1f"),
    "missed_share": ("tasks late or lost", ".1%"),
    "latency_mean_s": ("mean latency (s)", ".4g"),
    "latency_p95_s": ("95th percentile (s)", ".4g"),
    "uavs_airborne": ("UAVs airborne", ".1f"),
    "handovers": ("handovers", ",.0f"),
    "distance_m": ("distance flown (m)", ",.0f"),
    "lowest_charge": ("lowest battery", ".1%"),
    "solve_time_s": ("time to solve (s)", ".2f"),
}
"""The label and the format of each of a ReplayOutcome's figures."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_bag_arguments(parser)
    parser.add_argument(
        "--planner", metavar="NAME", default="", help="the planner to try (default: the objective's)"
    )
    parser.add_argument(
        "--from",
        dest="offset",
        metavar="S",
        type=numeric(non_negative),
        default=0.0,
        help="start this many seconds into the bag, with the swarm as it was then (default: 0)",
    )
    parser.add_argument(
        "--seed", metavar="N", type=numeric(check_seed), help="for both planners (default: the recorded one)"
    )
    parser.add_argument(
        "--time-limit", metavar="S", type=numeric(positive), help="stop each search after S wall seconds"
    )


def add_bag_arguments(parser: argparse.ArgumentParser) -> None:
    """Those that `read_bag` takes."""
    parser.add_argument("bag", metavar="BAG", help="a bag's folder, or one .mcap or .db3 file")
    parser.add_argument("--scenario", metavar="FILE", help="the scenario (default: the one in the bag)")
    parser.add_argument("--namespace", metavar="NAME", help="the swarm to read, if the bag has several")
    parser.add_argument(
        "--device-timeout",
        metavar="S",
        type=numeric(positive),
        default=DEVICE_TIMEOUT_S,
        help=f"a device has left after this much silence (default: {DEVICE_TIMEOUT_S:g})",
    )


def read_bag(arguments: argparse.Namespace) -> Recording:
    """And warn of what could not be read."""
    recording = read_recording(
        arguments.bag,
        arguments.scenario,
        namespace=arguments.namespace,
        device_timeout_s=arguments.device_timeout,
    )
    for note in recording.notes:
        print(f"warning: {note}", file=sys.stderr)
    return recording


def run(arguments: argparse.Namespace) -> Exit:
    recording = read_bag(arguments)
    objective = recording.scenario.objective
    tried = find_planner(objective, arguments.planner).name
    try:
        replay = Replay(recording, arguments.offset)
    except InputError as error:
        raise InputError(error.cause, source=arguments.bag) from None
    plan = replay.plan and replay.plan.plan
    seed = arguments.seed if arguments.seed is not None else plan.seed if plan else 0
    before = plan.planner if plan else None
    if before not in planners_for(objective):
        cause = "has no plan" if before is None else f"was planned by '{before}', which is not installed"
        before = find_planner(objective).name
        print(f"warning: the bag {cause}, so the comparison is with {before}", file=sys.stderr)

    outcomes: dict[str, ReplayOutcome] = {}
    with progress_bar() as bar:
        for planner in dict.fromkeys([before, tried]):
            task = bar.add_task(planner, total=1)
            outcomes[planner] = replay.fly(
                seed,
                lambda share, task=task: bar.update(task, completed=share),  # type: ignore[misc]
                planner=planner,
                time_limit_s=arguments.time_limit,
            )
    first_s, last_s = replay.start_s - recording.start_s, replay.end_s - recording.start_s
    print(f"{objective}, from {first_s:.0f} s to {last_s:.0f} s of {arguments.bag}, seed {seed}\n")
    print(*_table(replay, outcomes), sep="\n")
    if not all(outcome.services for outcome in outcomes.values()):
        print("\nThe service was not measured: the replay is shorter than one window.")
    elif len(outcomes) > 1:
        print(f"\nCompare {before} with {tried}: both flew the same demand from the same start, offline.")
    return Exit.DONE


def _table(replay: Replay, outcomes: Mapping[str, ReplayOutcome]) -> Iterator[str]:
    titles = ["recorded", *outcomes]
    columns = [outcome.figures(replay.of_mission) for outcome in (replay.recorded(), *outcomes.values())]
    if len(outcomes) > 1:
        titles.append("difference")
        columns.append({key: value - columns[1][key] for key, value in columns[2].items()})
    rows = [["", *titles]]
    for key, (label, form) in ROWS.items():
        if key in columns[0]:
            signs = ("", "", "", "+z")
            cells = [
                "-" if math.isnan(column[key]) else format(column[key], sign + form)
                for column, sign in zip(columns, signs, strict=False)
            ]
            rows.append([label, *cells])
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    for label, *cells in rows:
        yield "   ".join([label.ljust(widths[0]), *map(str.rjust, cells, widths[1:])])
