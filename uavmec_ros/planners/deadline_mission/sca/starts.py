"""The first paths: tours by Algorithm 2, or hovering over clusters (sections IV-E and V-D)."""

import itertools
import warnings
from collections.abc import Sequence

import numpy as np
from scipy.cluster.vq import kmeans, vq
from scipy.optimize import linear_sum_assignment

from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.planners.deadline_mission.flight import Flight
from uavmec_ros.planners.deadline_mission.lanes import Lane, open_lanes
from uavmec_ros.planners.deadline_mission.path_repair import Stop, fly
from uavmec_ros.planners.deadline_mission.solvers import Unsolved, library, maximise
from uavmec_ros.planners.deadline_mission.tasks import due, needs_help, service_slots
from uavmec_ros.planners.interface import Search

Queues = list[list[int]]
"""For each UAV, its devices in the order of their turns."""

ROUTING_ITERATIONS = 2000
TICKS = 100
"""PyVRP counts in whole numbers: this many to a slot."""

RADIUS_TOLERANCE_M = 1.0


def first_flight(scenario: Scenario, start: str, search: Search) -> tuple[Flight, Queues]:
    """`start` is tsptw, tsp or hover. At least one device must need help."""
    lanes = open_lanes(scenario)
    if start == "hover":
        queues, stops = _hover(scenario, lanes, search)
    else:
        queues = route(scenario, lanes, start == "tsptw", search)
        stops = [_tour(scenario, lane, queue, search) for lane, queue in zip(lanes, queues, strict=True)]
    return fly(scenario, lanes, stops), queues


def route(scenario: Scenario, lanes: Sequence[Lane], windows: bool, search: Search) -> Queues:
    """The m-TSPTW or, without `windows`, the m-TSP over the devices that need help (Algorithm 2, line 1).

    A UAV hears a device while it flies toward it, so a turn lasts as long as the slower of the two.
    With windows, a tour may leave out devices, as few as it can. Without, the UAVs share them evenly.
    """
    vrp = library("pyvrp")
    needy, depots = np.flatnonzero(needs_help(scenario)), len(lanes)
    xy = np.vstack([[lane.berth for lane in lanes], scenario.devices.xy[needy]])
    never = 2 * scenario.mission_slots.slots
    flights, turns = [], []
    for lane in lanes:
        moves = lane.moves_between(lane.nearest(xy))
        service = np.pad(service_slots(scenario, lane.uav, lane.height_m)[needy], (depots, 0))
        turn = np.maximum(moves, service) * (1 - np.eye(len(xy)))
        flights.append(np.rint(TICKS * moves.clip(max=100 * never)).astype(np.int64))
        turns.append(np.rint(TICKS * turn.clip(max=never)).astype(np.int64))
    prize = 4 * int(np.max(flights)) + TICKS
    rules = [
        {"tw_late": TICKS * int(slots - 1), "required": False, "prize": prize} if windows else {}
        for slots in due(scenario)[needy]
    ]
    load = len(needy) if windows else -(-len(needy) // depots)
    data = vrp.ProblemData(
        [vrp.Location(*point) for point in xy],
        [vrp.Client(depots + row, delivery=[1], **rule) for row, rule in enumerate(rules)],
        [vrp.Depot(row) for row in range(depots)],
        [
            vrp.VehicleType(capacity=[load], start_depot=row, end_depot=row, profile=row)
            for row in range(depots)
        ],
        flights,
        turns,
    )
    counted = vrp.stop.MaxIterations(ROUTING_ITERATIONS)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = vrp.solve(
            data,
            stop=lambda cost: counted(cost) or search.expired,
            seed=int(search.rng.integers(2**31)),
            collect_stats=False,
        )
    queues: Queues = [[] for _ in lanes]
    for tour in result.best.routes():
        queues[tour.vehicle_type()] = [int(needy[visit.idx]) for visit in tour if visit.is_client()]
    return queues


def shrink(lane: Lane, centres: Floats, search: Search) -> tuple[float, Floats]:
    """The least radius at which a tour through discs round `centres` fits the mission, and its waypoints.

    This is the bisection of Algorithm 2, lines 5-16. If the solver gives up, the best radius so far stands.
    """
    if _moves(lane, centres).sum() <= lane.free_moves:
        return 0.0, centres
    low_m, high_m = 0.0, float(np.linalg.norm(centres - lane.berth, axis=1).max())
    best = np.tile(lane.berth, (len(centres), 1))
    while high_m - low_m > RADIUS_TOLERANCE_M:
        radius_m = (low_m + high_m) / 2
        try:
            waypoints = lane.nearest(_shortest_through_discs(lane.berth, centres, radius_m, search))
        except Unsolved:
            break
        if _moves(lane, waypoints).sum() <= lane.free_moves:
            high_m, best = radius_m, waypoints
        else:
            low_m = radius_m
    return high_m, best


def _shortest_through_discs(berth: Floats, centres: Floats, radius_m: float, search: Search) -> Floats:
    """P11, in radii from the berth."""
    cp = library("cvxpy")
    waypoints, home = cp.Variable(centres.shape), np.zeros((1, 2))
    legs = cp.diff(cp.vstack([home, waypoints, home]), axis=0)
    in_discs = cp.norm(waypoints - (centres - berth) / radius_m, axis=1) <= 1  # eq. 38
    maximise(-cp.sum(cp.norm(legs, axis=1)), [in_discs], search)
    return berth + radius_m * waypoints.value


def _moves(lane: Lane, waypoints: Floats) -> Floats:
    """The moves of each leg, from the berth through `waypoints` and back."""
    return np.array(
        [len(lane.leg(*ends)) for ends in itertools.pairwise([lane.berth, *waypoints, lane.berth])]
    )


def _tour(scenario: Scenario, lane: Lane, queue: list[int], search: Search) -> list[Stop]:
    """Stops that spend any time to spare above the devices, each until its turn is over."""
    if not queue:
        return []
    _, waypoints = shrink(lane, lane.nearest(scenario.devices.xy[queue]), search)
    moves = _moves(lane, waypoints)
    turns_end = np.cumsum(np.maximum(moves[:-1], service_slots(scenario, lane.uav, lane.height_m)[queue]))
    latest = lane.free_moves - (moves.sum() - np.cumsum(moves)[:-1])
    until = len(lane.launch) + np.minimum(turns_end, latest)
    until[-1] = scenario.mission_slots.slots
    return [Stop(xy, round(slot)) for xy, slot in zip(waypoints, until, strict=True)]


def _hover(scenario: Scenario, lanes: Sequence[Lane], search: Search) -> tuple[Queues, list[list[Stop]]]:
    """Each UAV stays as long as it can over the centre of a k-means cluster, and hears it by deadline."""
    needy = np.flatnonzero(needs_help(scenario))
    needy = needy[np.argsort(due(scenario)[needy], kind="stable")]
    xy, berths = scenario.devices.xy[needy], np.array([lane.berth for lane in lanes])
    guesses = (search.rng.choice(xy, min(len(lanes), len(xy)), replace=False) for _ in range(10))
    centres, _ = min((kmeans(xy, guess) for guess in guesses), key=lambda found: found[1])
    cluster, _ = vq(xy, centres)
    queues: Queues = [[] for _ in lanes]
    stops: list[list[Stop]] = [[] for _ in lanes]
    distance_m = np.linalg.norm(berths[:, None] - centres, axis=-1)
    for row, own in zip(*linear_sum_assignment(distance_m), strict=True):
        queues[row] = needy[cluster == own].tolist()
        stops[row] = [Stop(centres[own], scenario.mission_slots.slots)]
    return queues, stops
