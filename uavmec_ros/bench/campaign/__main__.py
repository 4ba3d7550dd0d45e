"""Fly seeded runs among drawn faults, and check every step against the vehicles' true state.

    python -m uavmec_ros.bench.campaign --count 2000 --first-seed 3000000
    python -m uavmec_ros.bench.campaign --replay 17

It exits with 3 if any run has a violation. A replay prints the script, and each change in the flight.
"""

import argparse
import os
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np

from uavmec_ros.bench.campaign.run import Run
from uavmec_ros.bench.campaign.script import draw

VIOLATED = 3


class Outcome(NamedTuple):
    violations: dict[str, str]
    excused: Counter[str]
    uavs: int
    events: int
    seconds: float
    spare_m: float  # the closest approach, less the least that is allowed
    lowest_charge: float


def outcome(seed: int, town: bool = False) -> Outcome:
    script = draw(seed, town)
    run = Run(script, seed)
    try:
        run.play()
    except Exception as error:
        run.referee.violate("exception", repr(error))
    referee, fleet = run.referee, script.scenario.fleet
    spare_m = referee.closest_m - fleet.min_separation_m
    figures = fleet.size, len(script.events), run.now_s, spare_m, referee.lowest_charge
    return Outcome(referee.violations, referee.excused, *figures)


def replay(seed: int, town: bool = False) -> bool:
    """Returns whether the run had no violation."""
    script = draw(seed, town)
    fleet = script.scenario.fleet
    print(fleet, f"bridges on board: {script.on_board}", *script.radios, *script.events, sep="\n")
    print(f"return_all at {script.return_s:.1f} s")
    said: dict[object, object] = {}

    def watch(run: Run) -> None:
        state = run.ground.state
        for uav, aircraft in enumerate(run.aircraft):
            phase = run.bridges[uav].group.vehicles[fleet.ids[uav]].phase
            line = f"{phase}, no supervisor"
            if state is not None:
                end = run.ground.supervisor.handshakes[uav].trajectory.goal
                line = f"{phase}, {state.states[uav]}, to {end.round()} for {state.goals[uav].round()}"
            if said.get(uav) != line:
                said[uav] = line
                where = f"{aircraft.position.round(1)} {aircraft.charge:.0%}"
                print(f"{run.now_s:6.1f} {fleet.ids[uav]} {where}: {line}")
        if said.get("problems") != (problems := run.ground.supervisor.problems()):
            said["problems"] = problems
            print(f"{run.now_s:6.1f} {'; '.join(problems)}")

    run = Run(script, seed)
    with np.printoptions(suppress=True):
        run.play(watch)
    print(run.referee.violations or "no violation")
    return not run.referee.violations


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--count", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    parser.add_argument("--replay", metavar="SEED", type=int)
    parser.add_argument("--town", action="store_true", help="fly among buildings, and over hills")
    arguments = parser.parse_args()
    if arguments.replay is not None:
        return 0 if replay(arguments.replay, arguments.town) else VIOLATED
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.count)
    outcomes = []
    with ProcessPoolExecutor(arguments.jobs) as pool:
        for seed, each in zip(seeds, pool.map(partial(outcome, town=arguments.town), seeds), strict=True):
            outcomes.append(each)
            for kind, what in each.violations.items():
                print(f"seed {seed}: {kind}: {what}", flush=True)
    violations, excused, uavs, events, seconds, spare_m, charge = zip(*outcomes, strict=True)
    failed = sum(map(bool, violations))
    print(f"{len(outcomes)} runs, {sum(uavs)} UAVs, {sum(events)} events, {sum(seconds) / 3600:.1f} hours")
    print(f"{failed} runs with a violation")
    print(f"closest approach {min(spare_m):.2f} m above the limit; lowest charge {min(charge):.1%}")
    for why, count in sum(excused, Counter[str]()).items():
        print(f"outside the assumptions, {count} times: a UAV {why}")
    return VIOLATED if failed else 0


if __name__ == "__main__":
    raise SystemExit(main())
