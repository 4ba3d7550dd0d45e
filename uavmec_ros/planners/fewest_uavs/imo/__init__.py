"""IMO: ions motion optimisation of how many UAVs fly, where in 3D, and who relays to whom.

R. Islambouli and S. Sharafeddine, "Optimized 3D Deployment of UAV-Mounted Cloudlets to Support
Latency-Sensitive Services in IoT Networks", IEEE Access, 2019.

A population is (2, ions of one charge, variables): the anions, then the cations. An ion holds x, y and height
for each UAV, each scaled to run from 0 to 1.
"""

from dataclasses import dataclass

import numpy as np

from uavmec_ros.model.arrays import Floats, Ints, at_height
from uavmec_ros.model.objectives import Objective
from uavmec_ros.model.plan import Deployment
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.settings import Settings, fraction, setting, whole
from uavmec_ros.planners.common.placing import fastest_uavs, previous_positions
from uavmec_ros.planners.fewest_uavs.imo.decoder import Decoded, Decoder
from uavmec_ros.planners.interface import Planner, Search

CHARGES = np.arange(2)


@dataclass(frozen=True, kw_only=True)
class Options(Settings):
    ion_pairs: int = setting(whole(1, 5_000), 15, doc="Anions in the population, and as many cations.")
    rounds: int = setting(whole(1), 40, doc="Rounds of the liquid and solid phases.")
    restart_chance: float = setting(fraction, 0.05, doc="Chance that the solid phase redraws an ion.")


def propose(scenario: Scenario, options: Options, search: Search) -> Deployment:
    """Section V. The result serves the most devices of all the ions seen, and then has the fewest UAVs."""
    uavs = fastest_uavs(scenario)
    decoder = Decoder(scenario, uavs)
    box = _Box(scenario)
    ions = _first_ions(scenario, uavs, box, options.ion_pairs, search)
    queue_shares = _queue_shares(options.ion_pairs)
    leaders = ions[:, 0].copy()
    leader_fitness = np.full(2, np.inf)
    best, best_rank = None, (np.inf, np.inf)
    for _ in range(options.rounds):
        decoded = decoder.decode(box.to_metres(ions), queue_shares)
        unserved, deployed = decoded.unserved, decoded.deployed
        row = np.lexsort((deployed, unserved))[0]
        if (unserved[row], deployed[row]) < best_rank:
            best_rank = unserved[row], deployed[row]
            best = Deployment.of(
                scenario, uavs, decoded.positions[row], decoded.home[row], decoded.server[row]
            )
        search.record(best_rank[1])
        if search.expired:
            break

        flown = box.to_ions(decoded.positions)
        ions = np.where(np.isnan(flown), ions, flown)
        scores = fitness(decoded).reshape(2, -1)
        ahead = scores.min(axis=1) <= leader_fitness
        leaders[ahead] = ions[CHARGES, scores.argmin(axis=1)][ahead]
        leader_fitness = np.minimum(leader_fitness, scores.min(axis=1))
        ions = liquid_phase(ions, leaders)
        if is_solid(scores):
            ions = solid_phase(ions, leaders, options.restart_chance, search.rng)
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


def solid_phase(ions: Floats, leaders: Floats, restart_chance: float, rng: np.random.Generator) -> Floats:
    """Crack the crystal: shake every ion, and redraw a few (Algorithm 1)."""
    each_ion = (*ions.shape[:2], 1)
    push = leaders[::-1, None] - (rng.random(each_ion) >= 0.5)
    shaken = ions + rng.uniform(-1, 1, each_ion) * push
    return np.where(rng.random(each_ion) < restart_chance, rng.random(ions.shape), shaken.clip(0, 1))


class _Box:
    """The bounds of the UAVs' positions: Min and Max of eqs. 20 and 21."""

    def __init__(self, scenario: Scenario) -> None:
        self._low, self._high = np.column_stack([scenario.airspace.bounds, scenario.fleet.altitude_m])
        self._size = self._high - self._low
        self._ground = scenario.airspace.ground

    def to_metres(self, ions: Floats) -> Floats:
        """From a population to positions (ions, UAVs, 3)."""
        places = self._low + ions.reshape(2 * ions.shape[1], -1, 3) * self._size
        return self._ground.above(places, places[..., 2])

    def to_ions(self, positions: Floats) -> Floats:
        places = at_height(positions, self._ground.height_m(positions))
        scaled = (places - self._low) / np.where(self._size > 0, self._size, 1)
        return scaled.reshape(2, len(positions) // 2, -1)


def _first_ions(scenario: Scenario, uavs: Ints, box: _Box, pairs: int, search: Search) -> Floats:
    """Random ions (eqs. 20 and 21). If there is a previous plan, its UAVs start where it has them."""
    positions = box.to_metres(search.rng.random((2, pairs, 3 * len(uavs))))
    flying, previous = previous_positions(scenario, uavs, search.previous)
    positions[:, flying] = previous
    return box.to_ions(positions)


def _queue_shares(pairs: int) -> Floats:
    """How readily each ion relays, from often to never; see `Decoder.decode`."""
    return np.tile(np.linspace(1, 0, pairs, endpoint=False)[::-1], 2)


PLANNER = Planner("imo", Objective.FEWEST_UAVS, propose, Options)
