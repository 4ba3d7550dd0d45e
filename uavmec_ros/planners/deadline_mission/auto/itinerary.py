"""Tables of visits: from a scenario to the kernels that search them, and back to flights and uplinks."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.cluster.vq import vq

from uavmec_ros.model.arrays import Floats, Ints, Mask
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.planners.deadline_mission.auto import rehearsal
from uavmec_ros.planners.deadline_mission.auto.annealing import anneal
from uavmec_ros.planners.deadline_mission.auto.rehearsal import NOBODY, TURN, UAV, Stage, Trace, rehearse
from uavmec_ros.planners.deadline_mission.flight import Flight
from uavmec_ros.planners.deadline_mission.lanes import Lane
from uavmec_ros.planners.deadline_mission.path_repair import Stop, fly
from uavmec_ros.planners.deadline_mission.schedule_repair import Uplink
from uavmec_ros.planners.deadline_mission.tasks import PACE, due, remote_bits, steady_upload

SAMPLES = 4096
"""The length of the table of gains."""

MARGIN = 1e-4
"""The share of each upload that is added to cover the error of that table."""

LANDMARKS = 24
"""Routes are found between this many devices. The others take the pace of the nearest."""

COLD = 0.005
"""The last temperature, in typical uploads."""

PRESSURE, RELIEF = 0.5, 0.05
"""At each look, devices that fall short gain urgency, and all lose this share of what they had gained.

Without it, the search settles for neglecting one small task rather than make room for a larger one.
"""

STEPS_PER_LOOK = 500
"""The steps between two looks at the clock."""


@dataclass(frozen=True, eq=False)
class Itinerary:
    """A table of visits, and its rehearsal."""

    visits: Floats
    trace: Trace

    @property
    def chosen(self) -> Mask:
        return np.asarray(self.visits[: len(self.visits) // 2, UAV] != NOBODY)

    @property
    def count(self) -> int:
        return int(self.chosen.sum())

    @property
    def short_slots(self) -> float:
        return float(self.trace.short_slots.sum())


class Dispatcher:
    """Searches the itineraries of `lanes` over the devices in `rows`, which need help."""

    def __init__(
        self,
        scenario: Scenario,
        lanes: Sequence[Lane],
        rows: Ints,
        rng: np.random.Generator,
        out_of_time: Callable[[], bool],
    ) -> None:
        self._scenario, self._lanes, self._rows = scenario, lanes, rows
        self._rng, self._out_of_time = rng, out_of_time
        own = scenario.with_devices(scenario.devices.subset(rows))
        self._stage = _stage(own, lanes, rng)
        self.steps = 0
        self.upload_slots = max(float(np.median(self._stage.least_bits / self._stage.slot_bits)), 1.0)

    def empty(self) -> Itinerary:
        return self._rehearsed(np.tile(self._stage.plain, (2, 1)), None)

    def resized(self, itinerary: Itinerary, count: int, flight: Flight | None = None) -> Itinerary:
        """For `count` devices: less those furthest behind, or with those that have least to upload."""
        stage, visits, chosen = self._stage, itinerary.visits.copy(), itinerary.chosen
        upload_slots = stage.least_bits / stage.slot_bits
        ranking = np.lexsort((upload_slots, itinerary.trace.short_slots, ~chosen))
        added, dropped = ranking[itinerary.count : count], ranking[count:]
        visits[dropped, UAV] = visits[dropped + len(chosen), UAV] = NOBODY
        visits[added] = stage.plain[added]
        visits[added, UAV] = self._rng.integers(len(self._lanes), size=len(added))
        visits[added, TURN] = stage.due[added] - upload_slots[added]
        return self._rehearsed(visits, flight)

    def annealed(
        self, start: Itinerary, steps: int, heat: float, flight: Flight | None = None, *, hasty: bool = True
    ) -> Itinerary:
        """The best found from the temperature `heat`, in typical uploads. A `flight` fixes the paths.

        If `hasty`, the first itinerary in which everyone finishes will do; if not, it goes on to gain slack.
        """
        visits, best, trace = start.visits.copy(), start.visits.copy(), self._blank(flight)
        temperatures = self.upload_slots * np.geomspace(heat, COLD, steps)
        urgency = self._stage.urgency
        urgency.fill(1)
        for some in np.array_split(temperatures, steps // STEPS_PER_LOOK + 1):
            taken = anneal(self._stage, visits, best, flight is None, trace, some, hasty, self._rng)
            self.steps += taken
            if taken < len(some) or self._out_of_time():
                break
            short_slots = self._rehearsed(visits, flight).trace.short_slots
            urgency += PRESSURE * short_slots / max(short_slots.sum(), 1.0) - RELIEF * (urgency - 1)
        return self._rehearsed(best, flight)

    def flight(self, itinerary: Itinerary) -> Flight:
        """Flyable paths through the points at which the sketched ones turn."""
        stops = [
            [
                Stop(path[slot], int(slot) + 1)
                for slot in np.flatnonzero(np.diff(aim))
                if aim[slot] != rehearsal.HOME
            ]
            for path, aim in zip(itinerary.trace.paths, itinerary.trace.aim, strict=True)
        ]
        return fly(self._scenario, self._lanes, stops)

    def uplink(self, itinerary: Itinerary, flight: Flight) -> Uplink:
        trace, uplink = itinerary.trace, Uplink.silent(self._scenario, flight)
        lane, slot = np.nonzero(trace.heard != NOBODY)
        device = self._rows[trace.heard[lane, slot]]
        uplink.airtime[lane, device, slot], uplink.tx_power_w[device, slot] = 1, trace.power_w[lane, slot]
        return uplink

    def _rehearsed(self, visits: Floats, flight: Flight | None) -> Itinerary:
        trace = self._blank(flight)
        order = np.argsort(visits[:, TURN], kind="stable")
        rehearse(self._stage, visits, order, flight is None, trace, np.inf)
        return Itinerary(visits, trace)

    def _blank(self, flight: Flight | None) -> Trace:
        shape, devices = (len(self._lanes), self._scenario.mission_slots.slots), len(self._rows)
        return Trace(
            paths=np.zeros((*shape, 2)) if flight is None else flight.paths[..., :2].copy(),
            aim=np.zeros(shape, np.intp),
            heard=np.zeros(shape, np.intp),
            power_w=np.zeros(shape),
            began=np.zeros(2 * devices),
            short_slots=np.zeros(devices),
        )


def _stage(scenario: Scenario, lanes: Sequence[Lane], rng: np.random.Generator) -> Stage:
    devices, radio, slots = scenario.devices, scenario.radio, scenario.mission_slots
    xy, deadline, least_bits = np.array(devices.xy), due(scenario), remote_bits(scenario, devices.energy_j)
    bits_per_hz = deadline * slots.slot_s / devices.cycles_per_bit
    cpus_hz = scenario.fleet.cpus_hz[[lane.uav for lane in lanes]]
    cpu_slots_per_bit = devices.cycles_per_bit / (cpus_hz[:, None] * slots.slot_s)
    steady_w, steady_bps = steady_upload(scenario, lanes[0].height_m)
    plain = np.zeros((len(xy), rehearsal.COLUMNS))
    plain[:, [UAV, rehearsal.LEAVE, rehearsal.TILT, rehearsal.SPAN]] = NOBODY, 0.85, 0.3, 1
    plain[:, rehearsal.POWER] = steady_w / 2

    spots = np.array([np.vstack([lane.nearest(xy), lane.berth]) for lane in lanes])
    marks = rng.permutation(len(xy))[:LANDMARKS]
    farthest_m = np.hypot(*np.ptp(np.vstack([xy, *spots]), axis=0)) + lanes[0].height_m
    roots = np.linspace(0, np.sqrt(2 * farthest_m), SAMPLES)
    return Stage(
        xy=np.ascontiguousarray(xy),
        due=deadline,
        task_bits=devices.task_bits + MARGIN * least_bits,
        least_bits=least_bits,
        slot_bits=np.minimum(steady_bps / PACE * slots.slot_s, 1 / cpu_slots_per_bit.min(axis=0)),
        plain=plain,
        urgency=np.ones(len(xy)),
        budget=devices.energy_j / slots.slot_s,
        max_power_w=np.array(devices.tx_power_w),
        most_local_bits=devices.cpu_hz * bits_per_hz,
        local_bits_cubed=bits_per_hz**3 / (slots.capacitance * deadline),
        cpu_slots_per_bit=cpu_slots_per_bit,
        spots=spots,
        landmark=np.append(vq(xy, xy[marks])[0], len(marks)).astype(np.intp),
        pace_m=np.array([_paces_m(lane, own[[*marks, -1]]) for lane, own in zip(lanes, spots, strict=True)]),
        launch_slots=np.array([len(lane.launch) for lane in lanes], np.intp),
        snr_per_w=np.array([radio.snr(1.0, roots**2, lane.height_m) for lane in lanes]),
        samples_per_root_m=float(1 / roots[1]),
        scattered=radio.scattered,
        bits_per_nat=float(radio.bandwidth_hz / np.log(2) * slots.slot_s),
    )


def _paces_m(lane: Lane, points: Floats) -> Floats:
    """The headway in a slot between each two of `points`, a shade under what the lane can fly."""
    apart_m, moves = np.linalg.norm(points[:, None] - points, axis=-1), lane.moves_between(points)
    from_rest_m = np.full(moves.shape, min(lane.limits.move_m, lane.limits.change_m))
    return np.asarray((1 - MARGIN) * np.divide(apart_m, moves, out=from_rest_m, where=moves > 1))
