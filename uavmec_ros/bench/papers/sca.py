"""Zhan et al., section V: the share of devices served against task size, energy and device count."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from uavmec_ros.bench.papers.trends import falls, listed, named, rises
from uavmec_ros.bench.results import Results
from uavmec_ros.bench.scenarios import mission
from uavmec_ros.bench.study import Case, Claim, Entrant, Finding, Study, Sweep, entrants
from uavmec_ros.model.arrays import Floats

BASELINES = ("greedy_deadline", "static", "offload_only", "local_only")
SCHEMES = entrants("auto", "sca", *BASELINES)
STARTS = (
    *entrants("sca"),
    *(Entrant(f"sca from {each}", "sca", {"start": each}) for each in ("hover", "tsp")),
)


def study(quick: bool) -> Study:
    """`quick` also has slots of 2 s, not 1 s, which halves the size of each problem."""

    def case(mbit: int = 100, joules: float = 2, devices: int = 20, of: Sequence[Entrant] = SCHEMES) -> Case:
        draw = partial(mission, task_mbit=mbit, energy_j=joules, devices=devices, slot_s=2 if quick else 1)
        return Case(f"{mbit}mbit_{joules:g}j_{devices}dev", draw, of)

    sizes = (60, 100) if quick else (40, 60, 80, 100, 120, 140)
    budgets = (0.25, 2, 8) if quick else (0.25, 0.5, 1, 2, 4, 8)
    counts = (10, 20, 30) if quick else (10, 15, 20, 25, 30, 40)
    sweep = partial(Sweep, metric="served_share")
    by_size = sweep("Task size", "Mbit", {mbit: case(mbit) for mbit in sizes})
    by_energy = sweep("Energy", "joules", {joules: case(joules=joules) for joules in budgets})
    by_count = sweep("Crowd", "devices", {count: case(devices=count) for count in counts})
    by_start = sweep("First paths", "Mbit", {mbit: case(mbit, of=STARTS) for mbit in sizes})
    claims = [
        Claim("19 of 20 are served at 60 Mbit and 17 at 100, ±1 (Fig. 4)", partial(_headline, by_size)),
        Claim("The m-TSPTW start is best, then hovering, then m-TSP (Fig. 6)", partial(_starts, by_start)),
        Claim(
            "SCA serves more than each baseline, and nowhere fewer (Figs. 7, 8)",
            partial(_ahead, [by_size, by_energy, by_count]),
        ),
        Claim("Larger tasks lower the share served (Fig. 7a)", partial(_trend, falls, by_size)),
        Claim(
            "SCA's lead over the best baseline grows with the task (Fig. 7a)", partial(_lead_grows, by_size)
        ),
        Claim(
            "More energy raises the share, which then levels off (Fig. 7b)", partial(_saturates, by_energy)
        ),
        Claim("More devices lower the share served (Fig. 8)", partial(_trend, falls, by_count)),
        Claim("Local computing alone serves nobody at 100 Mbit (Fig. 8)", partial(_none_alone, by_count)),
    ]
    return Study.of_sweeps(
        "SCA: Zhan et al.", 1 if quick else 5, [by_size, by_energy, by_count, by_start], claims
    )


def _headline(by_size: Sweep, results: Results) -> Finding:
    served = results.curve(by_size, "sca", "served")[[mbit in (60, 100) for mbit in by_size.points]]
    return bool(np.abs(served - [19, 17]).max() <= 1), listed(served)


def _starts(by_start: Sweep, results: Results) -> Finding:
    shares = {start.label: float(results.curve(by_start, start.label).mean()) for start in STARTS}
    tsptw, hover, tsp = np.round(list(shares.values()), 9)
    return tsptw > hover > tsp, named(shares, ".1%")


def _ahead(sweeps: Sequence[Sweep], results: Results) -> Finding:
    cases = Sweep(
        "", "", {case.name: case for each in sweeps for case in each.points.values()}, "served_share"
    )
    leads = {each: results.curve(cases, "sca") - results.curve(cases, each) for each in BASELINES}
    behind = int(np.sum(np.min(list(leads.values()), axis=0) < -1e-9))
    means = {each: 100 * float(lead.mean()) for each, lead in leads.items()}
    evidence = f"mean lead in points: {named(means, '.0f')}; behind in {behind} of {len(cases.points)} cases"
    return not behind and min(means.values()) > 0, evidence


def _trend(test: Callable[[Floats], bool], sweep: Sweep, results: Results) -> Finding:
    shares = results.curve(sweep, "sca")
    return test(shares), f"{listed(shares, '.0%')} at {', '.join(map(str, sweep.points))} {sweep.axis}"


def _lead_grows(by_size: Sweep, results: Results) -> Finding:
    lead = results.curve(by_size, "sca") - np.max(
        [results.curve(by_size, each) for each in BASELINES], axis=0
    )
    return lead[-1] > lead[0] + 1e-9, f"lead in points: {listed(100 * lead, '.0f')}"


def _saturates(by_energy: Sweep, results: Results) -> Finding:
    """The last joules must gain under a quarter as much as the first."""

    def levels_off(shares: Floats) -> bool:
        slopes = np.diff(shares) / np.diff(np.array(list(by_energy.points)))
        return rises(shares) and slopes[-1] < slopes[0] / 4

    return _trend(levels_off, by_energy, results)


def _none_alone(by_count: Sweep, results: Results) -> Finding:
    served = results.curve(by_count, "local_only", "served")
    return not served.any(), f"served: {listed(served)}"
