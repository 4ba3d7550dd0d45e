"""Wang, Liu and Pan, section VI: a day in a theme park, for fixed, mobile, hybrid and spiral servers."""

import dataclasses
from dataclasses import dataclass
from functools import partial

import numpy as np

from uavmec_ros.bench.papers.trends import falls, listed, named
from uavmec_ros.bench.results import Results
from uavmec_ros.bench.scenarios import park, without_stations
from uavmec_ros.bench.study import Case, Claim, Entrant, Finding, Study, Sweep
from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.scenario import Scenario

THETA = {"theta": 1}  # the paper's; ours is 0
MOBILE = Entrant("mobile", "hold", THETA, without_stations)
HYBRID = Entrant("hybrid", "hybrid", THETA)
SCHEMES = (
    Entrant("auto", "auto", adapt=without_stations),
    MOBILE,
    Entrant("fixed", "fixed"),
    Entrant("spiral", "spiral", adapt=without_stations),
    HYBRID,
    Entrant("auto hybrid", "auto"),
)
DAYTIME, PEAK, NIGHT = range(10, 19), range(12, 15), range(2, 8)


def study(quick: bool) -> Study:
    hours = range(1, 24, 3) if quick else range(24)
    day = {hour: Case(f"hour_{hour:02}", partial(park, hour=hour), SCHEMES) for hour in hours}
    daytime = {hour: case for hour, case in day.items() if hour in DAYTIME}
    vms = {
        count: Case(f"vms_{count}", partial(park, vms=count), SCHEMES)
        for count in ((2, 8, 14, 20) if quick else range(2, 21, 2))
    }
    steps = {
        step_m: Case(f"step_{step_m}m", partial(_stepped, step_m), (MOBILE, HYBRID))
        for step_m in ((30, 450, 900) if quick else (30, 90, 180, 300, 450, 900))
    }
    served = Sweep("Service", "hour", day, "served")
    by_vms = Sweep("Server size, at 13:00", "virtual machines", vms, "served_share")
    by_step = Sweep("Radius step, at 13:00", "step (m)", steps, "served")
    sweeps = [
        served,
        Sweep("Dispatch", "hour", day, "uavs"),
        Sweep("Utilisation", "hour", daytime, "utilisation"),
        Sweep("Fairness", "hour", daytime, "jain_index"),
        by_vms,
        by_step,
    ]
    on = _Day(served)
    claims = [
        Claim(
            "At the peak, mobile serves 59% more than fixed, ±15 points (Fig. 5)",
            partial(on.gain, "fixed", 0.59),
        ),
        Claim(
            "At the peak, mobile serves 31% more than spiral, ±15 points (Fig. 5)",
            partial(on.gain, "spiral", 0.31),
        ),
        Claim("At night, every scheme serves every task: 99% or more (Fig. 5)", on.night_service),
        Claim("Hybrid serves 96% of the day's tasks, ±4 points (Fig. 5)", on.hybrid_service),
        Claim("By day, mobile's service is the steadiest (Fig. 5)", on.steadiness),
        Claim("At night, hybrid flies no UAV, mobile 1 or 2, and spiral more (Fig. 6)", on.night_uavs),
        Claim("By day, utilisation is highest for mobile, then hybrid, then fixed (VI-D)", on.utilisation),
        Claim("By day, mobile is the fairest, and hybrid is fairer than fixed (VI-E)", on.fairness),
        Claim("HOLD reaches 90% of the optimum in over 80% of the hours (Fig. 9)", on.near_optimum),
        Claim("Hybrid serves 90% with smaller servers than mobile does (Fig. 10)", partial(_smaller, by_vms)),
        Claim("A larger radius step serves fewer (Fig. 14)", partial(_coarser, by_step)),
    ]
    return Study.of_sweeps("HOLD: Wang, Liu and Pan", 1 if quick else 5, sweeps, claims)


def _stepped(step_m: float, seed: int) -> Scenario:
    options = {"radius_step_m": step_m}
    return dataclasses.replace(park(seed), planners={"hold": options, "hybrid": options})


@dataclass(frozen=True)
class _Day:
    """The claims about the hours of the day."""

    sweep: Sweep

    def gain(self, other: str, claimed: float, results: Results) -> Finding:
        mobile, theirs = (self._during(PEAK, results, scheme).mean() for scheme in ("mobile", other))
        gain = mobile / theirs - 1
        return abs(gain - claimed) <= 0.15, f"{gain:+.0%}: {mobile:.0f} against {theirs:.0f}"

    def night_service(self, results: Results) -> Finding:
        shares = self._means(NIGHT, results, "served_share", "mobile", "hybrid", "fixed", "spiral")
        return min(shares.values()) >= 0.99, named(shares, ".0%")

    def hybrid_service(self, results: Results) -> Finding:
        share = (
            results.curve(self.sweep, "hybrid").sum() / results.curve(self.sweep, "hybrid", "devices").sum()
        )
        return abs(share - 0.96) <= 0.04, f"{share:.1%}"

    def steadiness(self, results: Results) -> Finding:
        spread = {each: self._during(DAYTIME, results, each).std() for each in ("mobile", "spiral", "fixed")}
        return spread["mobile"] < min(
            spread["spiral"], spread["fixed"]
        ), f"standard deviation: {named(spread, '.1f')}"

    def night_uavs(self, results: Results) -> Finding:
        uavs = self._means(NIGHT, results, "uavs", "hybrid", "mobile", "spiral")
        return uavs["hybrid"] == 0 and 1 <= uavs["mobile"] <= 2 < uavs["spiral"], named(uavs)

    def utilisation(self, results: Results) -> Finding:
        busy = self._means(DAYTIME, results, "utilisation", "mobile", "hybrid", "fixed")
        return busy["mobile"] > busy["hybrid"] > busy["fixed"], named(busy, ".0%")

    def fairness(self, results: Results) -> Finding:
        index = self._means(DAYTIME, results, "jain_index", "mobile", "hybrid", "fixed", "spiral")
        holds = index["mobile"] == max(index.values()) and index["hybrid"] > index["fixed"]
        return holds, f"Jain's index: {named(index, '.3f')}"

    def near_optimum(self, results: Results) -> Finding:
        """Against `auto`'s bound, which holds for all positions, in place of the paper's integer program."""
        ratio = results.curve(self.sweep, "mobile") / results.curve(self.sweep, "auto", "bound")
        share = np.mean(ratio >= 0.9)
        return bool(share > 0.8), f"90% of the bound in {share:.0%} of the hours; at worst {ratio.min():.0%}"

    def _during(self, hours: range, results: Results, scheme: str, metric: str = "") -> Floats:
        return results.curve(self.sweep, scheme, metric)[[hour in hours for hour in self.sweep.points]]

    def _means(self, hours: range, results: Results, metric: str, *schemes: str) -> dict[str, float]:
        return {scheme: float(self._during(hours, results, scheme, metric).mean()) for scheme in schemes}


def _smaller(sweep: Sweep, results: Results) -> Finding:
    """The paper says all tasks, but its θ leaves up to a UAV's worth, a tenth or so, unserved."""
    vms = np.array(list(sweep.points), float)
    least = {
        each: vms[results.curve(sweep, each) >= 0.9].min(initial=np.inf) for each in ("hybrid", "mobile")
    }
    return least["hybrid"] < least["mobile"], f"virtual machines needed: {named(least)}"


def _coarser(sweep: Sweep, results: Results) -> Finding:
    mobile, hybrid = (results.curve(sweep, scheme) for scheme in ("mobile", "hybrid"))
    return falls(mobile) and falls(hybrid), f"mobile {listed(mobile)}; hybrid {listed(hybrid)}"
