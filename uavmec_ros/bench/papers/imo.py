"""Islambouli and Sharafeddine, section VI: UAVs against devices, rate and deadline; IMO and the MIP."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from uavmec_ros.bench.papers.trends import falls, listed, named, rises
from uavmec_ros.bench.results import Results
from uavmec_ros.bench.scenarios import cloudlets
from uavmec_ros.bench.study import Case, Claim, Entrant, Finding, Study, Sweep, entrants

VERTICALS_MS = {"Smart grid": 20, "Factory": 10, "Tactile": 5}  # Table 2
MIP = Entrant("milp", "milp", {"program_limit_s": 3600})  # a busy machine must not cut the yardstick short


def study(quick: bool) -> Study:
    counts = (50, 125, 200) if quick else (50, 100, 150, 200, 250)
    rates_hz = (60, 100) if quick else (60, 70, 80, 90, 100)
    deadlines_ms = (2, 5, 10) if quick else (2, 3, 4, 5, 6, 8, 10)
    small = {n: _case(n, 5, 90, MIP) for n in ((10, 20, 30) if quick else (10, 20, 30, 40, 50, 60))}
    exact = Sweep("IMO and the MIP", "devices", small, "uavs")
    timed = Sweep("Their time", "devices", small, "cpu_s")
    by_deadline = Sweep(
        "200 devices", "deadline (ms)", {ms: _case(200, ms, 90) for ms in deadlines_ms}, "uavs"
    )
    by_count, by_rate = {}, {}
    for vertical, ms in VERTICALS_MS.items():
        title = f"{vertical}, {ms} ms"
        by_count[vertical] = Sweep(title, "devices", {n: _case(n, ms, 90) for n in counts}, "uavs")
        by_rate[vertical] = Sweep(
            title, "tasks a second", {hz: _case(200, ms, hz) for hz in rates_hz}, "uavs"
        )
    claims = [
        Claim("IMO is close to the MIP: within 10% (Fig. 3)", partial(_near_exact, exact)),
        Claim("The MIP's time grows faster than IMO's, and passes it (Fig. 4)", partial(_outgrown, timed)),
        Claim("More devices need more UAVs (Fig. 5)", partial(_all_rise, by_count)),
        Claim("Stricter verticals need more UAVs (Figs. 5, 6)", partial(_stricter, by_count, by_rate)),
        Claim("A higher task rate needs more UAVs (Fig. 6)", partial(_all_rise, by_rate)),
        Claim("A longer deadline needs fewer UAVs (Fig. 7)", partial(_looser, by_deadline)),
        Claim("2.2 UAVs or so serve 200 devices in 10 ms (Fig. 7)", partial(_few, by_deadline)),
        Claim("The delay is close to the deadline: 80% of it or more (Fig. 7)", partial(_tight, by_deadline)),
    ]
    sweeps = [exact, timed, by_deadline, *by_count.values(), *by_rate.values()]
    return Study.of_sweeps("IMO: Islambouli and Sharafeddine", 1 if quick else 10, sweeps, claims)


def _case(devices: int, deadline_ms: int, rate_hz: int, *baselines: Entrant) -> Case:
    draw = partial(cloudlets, devices=devices, deadline_s=deadline_ms / 1000, rate_hz=rate_hz)
    return Case(f"{devices}dev_{deadline_ms}ms_{rate_hz}hz", draw, (*entrants("auto", "imo"), *baselines))


def _near_exact(sweep: Sweep, results: Results) -> Finding:
    imo, milp = (results.curve(sweep, planner) for planner in ("imo", "milp"))
    return imo.sum() <= 1.1 * milp.sum(), f"UAVs: imo {listed(imo)}; milp {listed(milp)}"


def _outgrown(sweep: Sweep, results: Results) -> Finding:
    imo, milp = (results.curve(sweep, planner) for planner in ("imo", "milp"))
    holds = milp[-1] > imo[-1] and milp[-1] / milp[0] > imo[-1] / imo[0]
    return holds, f"CPU s: imo {listed(imo, '.2f')}; milp {listed(milp, '.2f')}"


def _all_rise(sweeps: Mapping[str, Sweep], results: Results) -> Finding:
    curves = {vertical.lower(): results.curve(sweep, "imo") for vertical, sweep in sweeps.items()}
    evidence = "; ".join(
        f"{vertical} {curve[0]:.3g} to {curve[-1]:.3g}" for vertical, curve in curves.items()
    )
    return all(map(rises, curves.values())), evidence


def _stricter(by_count: Mapping[str, Sweep], by_rate: Mapping[str, Sweep], results: Results) -> Finding:
    means = {
        vertical.lower(): np.mean(
            [*results.curve(by_count[vertical], "imo"), *results.curve(by_rate[vertical], "imo")]
        )
        for vertical in VERTICALS_MS
    }
    return bool(np.all(np.diff(list(means.values())) > 0)), f"mean UAVs: {named(means)}"


def _looser(sweep: Sweep, results: Results) -> Finding:
    uavs = results.curve(sweep, "imo")
    return falls(uavs), f"{listed(uavs)} UAVs at {', '.join(map(str, sweep.points))} ms"


def _few(sweep: Sweep, results: Results) -> Finding:
    uavs, bound = results.curve(sweep, "imo")[-1], results.curve(sweep, "auto", "bound")[-1]
    return uavs <= 3, f"{uavs:.3g} UAVs; no plan has fewer than {bound:.3g}"


def _tight(sweep: Sweep, results: Results) -> Finding:
    used = results.curve(sweep, "imo", "latency_s") * 1000 / np.array(list(sweep.points))
    return bool(used.min() >= 0.8), f"mean delay over deadline: {listed(used, '.1%')}"
