"""Move a UAV only if the gain outweighs the service lost on the way, and the handovers."""

import numpy as np

from uavmec_ros.dispatch.handover import net_merit
from uavmec_ros.dispatch.positions import positions_of
from uavmec_ros.flight.endurance import Endurance
from uavmec_ros.model.objectives.hovering import hovering_rules
from uavmec_ros.model.plan import Deployment
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.planners.association import carry_on
from uavmec_ros.planners.common.separation import too_close

LEAST_NET_GAIN = 1e-6
"""A move that gains no more than this over its cost gains only by rounding."""
TRIAL_DEVICES = 100_000
"""Each trial associates every device again. Moves are tried in batches, so that this many are in all."""


def apply_hysteresis(
    scenario: Scenario, standing: Deployment, proposed: Deployment, horizon_s: float
) -> Deployment:
    """Take back those moves of a new deployment that cost more than they gain.

    A moving UAV is taken to serve nobody on its way, so a move costs what the UAV serves now, times its
    flight time. Each move is tried without, the dearest first; those that remain must then pay together.

    Args:
        scenario: Has the devices as they are now.
        standing: Where the UAVs hover.
        proposed: Where the planner would have them.
        horizon_s: How long a gain is expected to last.

    Returns:
        `proposed` with some UAVs left where they are, or `standing` associated anew.
    """
    hovering = positions_of(scenario, standing)
    old = {uav: position for uav, position in hovering.items() if scenario.airspace.contains(position)}
    new = positions_of(scenario, proposed)
    staying = carry_on(scenario, old, standing)
    benefit = _benefit_by_uav(scenario, staying)
    flight_s = Endurance(scenario).flight_s
    movers = [uav for uav in new.keys() & old.keys() if not np.array_equal(new[uav], old[uav])]
    costs = {uav: benefit.get(uav, 0) * flight_s(old[uav], new[uav]) for uav in movers}

    def pays(moved: Deployment, unmoved: Deployment, cost: float) -> bool:
        gain = net_merit(scenario, staying, moved) - net_merit(scenario, staying, unmoved)
        return gain * horizon_s > cost + LEAST_NET_GAIN

    with_fewest_handovers = carry_on(scenario, new, staying)
    best = proposed if pays(proposed, with_fewest_handovers, 0.0) else with_fewest_handovers
    movers.sort(key=lambda uav: (-costs[uav], uav))
    trials = max(min(len(movers), TRIAL_DEVICES // max(len(scenario.devices), 1)), 1)
    for batch in np.array_split(np.array(movers, int), trials):
        places = np.reshape(list(new.values()), (-1, 3))
        others = np.array(list(new), int)
        held = [
            uav for uav in batch.tolist() if not too_close(scenario, old[uav][None], places[others != uav])[0]
        ]
        if not held:
            continue  # other UAVs need their places
        unmoved = new | {uav: old[uav] for uav in held}
        without_moves = carry_on(scenario, unmoved, best)
        if not pays(best, without_moves, sum(costs[uav] for uav in held)):
            best, new = without_moves, unmoved
            costs |= dict.fromkeys(held, 0.0)
    return best if pays(best, staying, sum(costs.values())) else staying


def _benefit_by_uav(scenario: Scenario, deployment: Deployment) -> dict[int, float]:
    """The summed benefit of the devices that each deployed UAV is home to, by fleet index."""
    benefits = hovering_rules(scenario).benefits(scenario, deployment)
    uavs = positions_of(scenario, deployment)
    return {uav: float(benefits[deployment.home == row].sum()) for row, uav in enumerate(uavs)}
