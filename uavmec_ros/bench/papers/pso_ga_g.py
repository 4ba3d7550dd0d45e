"""Chen et al., section 5: four layouts of the crowd, and a growing fleet."""

from functools import partial

import numpy as np

from uavmec_ros.bench.papers.trends import falls, listed
from uavmec_ros.bench.results import Results
from uavmec_ros.bench.scenarios import offloading
from uavmec_ros.bench.study import Case, Claim, Finding, Study, Sweep, entrants
from uavmec_ros.model.arrays import Floats

LAYOUTS = {"dense": (0.9,), "half": (0.5,), "two": (0.5, 0.35), "uniform": ()}  # Scenarios 1 to 4
METHODS = ("pso_ga_g", "pso_g", "kmeans_g", "random_g")
FLEET = 10


def study(quick: bool) -> Study:
    sizes = (4, FLEET, 16) if quick else range(2, 21, 2)
    layouts = Sweep("Layouts", "crowd", {layout: _case(layout, FLEET) for layout in LAYOUTS})
    fleets = Sweep("Fleet size, dense crowd", "UAVs", {size: _case("dense", size) for size in sizes})
    claims = [
        Claim("PSO-GA-G is the fastest of the four in every layout (Fig. 6)", partial(_fastest, layouts)),
        Claim("Random-G is the slowest in every layout (Fig. 6)", partial(_slowest, layouts)),
        Claim(
            "K-means-G is closer behind with half the crowd gathered than with 90%", partial(_kmeans, layouts)
        ),
        Claim("PSO-G is further behind with two hot spots than with one", partial(_trapped, layouts)),
        Claim("The baselines are closest behind on a uniform crowd", partial(_closest, layouts)),
        Claim("Every method gets faster with more UAVs (Fig. 7)", partial(_all_fall, fleets)),
        Claim("PSO-GA-G is the fastest at every fleet size (Fig. 7)", partial(_fastest, fleets)),
        Claim(
            "Past 10 UAVs, one more gains little: under a quarter as much (Fig. 7)", partial(_knee, fleets)
        ),
    ]
    return Study.of_sweeps("PSO-GA-G: Chen et al.", 1 if quick else 50, [layouts, fleets], claims)


def _case(layout: str, uavs: int) -> Case:
    draw = partial(offloading, shares=LAYOUTS[layout], uavs=uavs)
    return Case(f"{layout}_{uavs}uav", draw, entrants("auto", *METHODS))


def _behind(sweep: Sweep, results: Results, *methods: str) -> Floats:
    """How much slower than PSO-GA-G each method is, at each point."""
    return (
        np.array([results.curve(sweep, method) for method in methods]) / results.curve(sweep, METHODS[0]) - 1
    )


def _by_point(sweep: Sweep, values: Floats) -> str:
    return ", ".join(f"{point} {value:+.1%}" for point, value in zip(sweep.points, values, strict=True))


def _fastest(sweep: Sweep, results: Results) -> Finding:
    lead = _behind(sweep, results, *METHODS[1:]).min(axis=0)
    return bool(lead.min() > 0), f"best baseline: {_by_point(sweep, lead)}"


def _slowest(sweep: Sweep, results: Results) -> Finding:
    *others, random = (results.curve(sweep, method) for method in METHODS)
    lag = random / np.max(others, axis=0) - 1
    return bool(lag.min() > 0), f"against the next slowest: {_by_point(sweep, lag)}"


def _kmeans(layouts: Sweep, results: Results) -> Finding:
    dense, half, *_ = lag = _behind(layouts, results, "kmeans_g")[0]
    return half < dense, _by_point(layouts, lag)


def _trapped(layouts: Sweep, results: Results) -> Finding:
    dense, half, two, _ = lag = _behind(layouts, results, "pso_g")[0]
    return two > max(dense, half), _by_point(layouts, lag)


def _closest(layouts: Sweep, results: Results) -> Finding:
    *gathered, uniform = lag = _behind(layouts, results, *METHODS[1:]).mean(axis=0)
    return uniform < min(gathered), f"their mean: {_by_point(layouts, lag)}"


def _all_fall(fleets: Sweep, results: Results) -> Finding:
    curves = {method: results.curve(fleets, method) for method in METHODS}
    evidence = "; ".join(f"{method} {curve[0]:.2f} to {curve[-1]:.2f} s" for method, curve in curves.items())
    return all(map(falls, curves.values())), evidence


def _knee(fleets: Sweep, results: Results) -> Finding:
    sizes, mean_s = np.array(list(fleets.points)), results.curve(fleets, METHODS[0])
    ends = [0, sizes.tolist().index(FLEET), -1]
    before_s, after_s = gains_s = -np.diff(mean_s[ends]) / np.diff(sizes[ends])
    return after_s < before_s / 4, f"ms gained by a UAV, before and after: {listed(1000 * gains_s, '.0f')}"
