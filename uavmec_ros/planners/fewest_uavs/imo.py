"""IMO: ions motion optimisation of how many UAVs fly, where in 3D, and who relays to whom.

R. Islambouli and S. Sharafeddine, "Optimized 3D Deployment of UAV-Mounted Cloudlets to Support
Latency-Sensitive Services in IoT Networks", IEEE Access, 2019.

A population is (2, ions of one charge, variables): the anions, then the cations. Every variable is scaled
to run from 0 to 1. An ion holds x, y and z for each UAV, and last the decoder's `queue_share`.
"""

from dataclasses import dataclass

import numpy as np

from uavmec_ros.model.arrays import Floats, Ints
from uavmec_ros.model.plan import Deployment
from uavmec_ros.model.scenario import Objective, Scenario
from uavmec_ros.model.settings import Settings, fraction, setting, whole
from uavmec_ros.planners.fewest_uavs.decoder import Decoded, Decoder
from uavmec_ros.planners.interface import Planner, Search
from uavmec_ros.planners.placing import fastest_uavs, previous_positions

CHARGES = np.arange(2)


@dataclass(frozen=True, kw_only=True)
class Options(Settings):
    ion_pairs: int = setting(whole(1, 5_000), 15, doc="Anions in the population, and as many cations.")
    rounds: int = setting(whole(1), 100, doc="Rounds of the liquid and solid phases.")
    vibration: float = setting(fraction, 0.1, doc="Scale of the solid phase's moves; the paper's is 1.")
    restart_chance: float = setting(fraction, 0.05, doc="Chance that the solid phase redraws an ion.")


def propose(scenario: Scenario, options: Options, search: Search) -> Deployment:
    """Section V. The result serves the most devices of all the ions seen, and then has the fewest UAVs."""
    uavs = fastest_uavs(scenario)
    decoder, box = Decoder(scenario, uavs), _Box(scenario)
    ions = _first_ions(scenario, uavs, box, options.ion_pairs, search)
    leaders, leader_fitness = ions[:, 0].copy(), np.full(2, np.inf)
    best, best_rank = None, (np.inf, np.inf)
    for _ in range(options.rounds):
        rows = ions.reshape(-1, ions.shape[-1])
        decoded = decoder.decode(box.to_metres(rows[:, :-1]), rows[:, -1])
        unserved, deployed = decoded.unserved, decoded.deployed
        row = np.lexsort((deployed, unserved))[0]
        if (rank := (unserved[row], deployed[row])) < best_rank:
            best_rank = rank
            best = Deployment.of(scenario, uavs, decoded.positions[row], decoded.home[row], decoded.server[row])
        search.record(best_rank[1])
        if search.expired:
            break

        flown = box.to_variables(decoded.positions)
        rows[:, :-1] = np.where(np.isnan(flown), rows[:, :-1], flown)
        ions, scores = rows.reshape(ions.shape), fitness(decoded).reshape(2, -1)
        ahead = scores.min(axis=1) <= leader_fitness
        leaders[ahead] = ions[CHARGES, scores.argmin(axis=1)][ahead]
        leader_fitness = np.minimum(leader_fitness, scores.min(axis=1))
        ions = liquid_phase(ions, leaders)
        if is_solid(scores):
            ions = solid_phase(ions, leaders, options, search.rng)
    assert best is not None
    return best


def fitness(decoded: Decoded) -> Ints:
    """Eq. 22: the UAVs deployed, plus the UAVs and devices that break a constraint.

    The decoder lets no UAV break one, and leaves unserved the devices that would.
    """
    return decoded.deployed + decoded.unserved


def liquid_phase(ions: Floats, leaders: Floats) -> Floats:
    """Draw each ion toward the best of the opposite charge (eqs. 24 and 25)."""
    gap = leaders[::-1, None] - ions
    force = 1 / (1 + np.exp(-0.1 / np.maximum(np.abs(gap), 1e-3)))  # 1 to the last digit below the floor
    return ions + force * gap


def is_solid(scores: Ints) -> bool:
    """Whether the ions have converged: in both charges, the best fitness is at least half the worst."""
    return bool(np.all(scores.min(axis=1) >= scores.max(axis=1) / 2))


def solid_phase(ions: Floats, leaders: Floats, options: Options, rng: np.random.Generator) -> Floats:
    """Crack the crystal: shake every ion, and redraw a few (Algorithm 1)."""
    each_ion = (*ions.shape[:2], 1)
    push = leaders[::-1, None] - (rng.random(each_ion) >= 0.5)
    shaken = ions + options.vibration * rng.uniform(-1, 1, ions.shape) * push
    return np.where(rng.random(each_ion) < options.restart_chance, rng.random(ions.shape), shaken.clip(0, 1))


class _Box:
    """The bounds of the UAVs' positions: Min and Max of eqs. 20 and 21."""

    def __init__(self, scenario: Scenario) -> None:
        self._low, self._high = np.column_stack([scenario.airspace.bounds, scenario.fleet.altitude_m])
        self._size = self._high - self._low

    def to_metres(self, variables: Floats) -> Floats:
        """From (ions, 3 x UAVs) to (ions, UAVs, 3)."""
        return self._low + variables.reshape(len(variables), -1, 3) * self._size

    def to_variables(self, positions: Floats) -> Floats:
        scaled = (positions - self._low) / np.where(self._size > 0, self._size, 1)
        return scaled.reshape(len(positions), -1)


def _first_ions(scenario: Scenario, uavs: Ints, box: _Box, pairs: int, search: Search) -> Floats:
    """Random ions (eqs. 20 and 21). If there is a previous plan, its UAVs start where it has them."""
    ions = search.rng.random((2 * pairs, 3 * len(uavs) + 1))
    positions = box.to_metres(ions[:, :-1])
    flying, previous = previous_positions(scenario, uavs, search.previous)
    positions[:, flying] = previous
    ions[:, :-1] = box.to_variables(positions)
    ions[0, -1] = 1  # one ion that does not depend on relaying
    return ions.reshape(2, pairs, -1)


PLANNER = Planner("imo", Objective.FEWEST_UAVS, propose, Options)
