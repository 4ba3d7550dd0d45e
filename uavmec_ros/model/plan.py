"""What planners propose (a Deployment or a Mission), and the Plan that carries it with its score."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from uavmec_ros.model.arrays import Floats, Ints, Mask
from uavmec_ros.model.objectives import Objective
from uavmec_ros.model.scenario import Scenario

UNSERVED = -1
LOCAL = -2
REASONS = ("range", "deadline", "energy", "capacity")


@dataclass(frozen=True, eq=False)
class Deployment:
    """Where the deployed UAVs hover, and who offloads to whom.

    For each device, `home` receives the upload and `server` computes. Both index `server_ids`, or
    are UNSERVED; a device that computes for itself has home UNSERVED and server LOCAL.
    """

    uav_ids: tuple[str, ...]
    positions: Floats  # (UAVs, 3)
    station_ids: tuple[str, ...]
    device_ids: tuple[str, ...]
    home: Ints
    server: Ints

    @classmethod
    def of(
        cls,
        scenario: Scenario,
        uavs: ArrayLike,
        positions: ArrayLike,
        home: ArrayLike,
        server: ArrayLike | None = None,
    ) -> Self:
        """Deploy the `uavs` (indices into the fleet) at `positions`; those that nobody uses stay down.

        `home` and `server` index the rows of `positions` and, after them, the base stations.
        Without `server`, each task is computed at its home, which may then be LOCAL.
        """
        uavs, home = np.asarray(uavs, np.intp), np.asarray(home, np.intp)
        server = home if server is None else np.asarray(server, np.intp)
        used = np.flatnonzero(np.isin(np.arange(len(uavs)), [home, server]))
        used = used[np.argsort(uavs[used])]
        kept = np.concatenate([used, len(uavs) + np.arange(len(scenario.base_stations))])
        renumber = np.concatenate(
            [np.zeros(len(uavs) + len(scenario.base_stations), np.intp), [LOCAL, UNSERVED]]
        )
        renumber[kept] = np.arange(len(kept))
        fleet_ids = scenario.fleet.ids
        return cls(
            uav_ids=tuple(fleet_ids[uav] for uav in uavs[used]),
            positions=np.asarray(positions, float).reshape(-1, 3)[used],
            station_ids=tuple(station.id for station in scenario.base_stations),
            device_ids=scenario.devices.ids,
            home=np.maximum(renumber[home], UNSERVED),
            server=renumber[server],
        )

    @property
    def server_ids(self) -> tuple[str, ...]:
        return self.uav_ids + self.station_ids

    @property
    def served(self) -> Mask:
        return np.asarray(self.server != UNSERVED)

    def with_uavs(self, positions: Mapping[str, Floats]) -> Self:
        """With exactly these UAVs deployed, used or not. Devices of a UAV that is left out are unserved."""
        index = {name: i for i, name in enumerate((*positions, *self.station_ids))}
        renumber = np.array([*(index.get(name, UNSERVED) for name in self.server_ids), LOCAL, UNSERVED])
        home, server = renumber[self.home], renumber[self.server]
        cut_off = (self.home >= 0) & ((home < 0) | (server < 0))
        return dataclasses.replace(
            self,
            uav_ids=tuple(positions),
            positions=np.reshape(list(positions.values()), (-1, 3)),
            home=np.where(cut_off, UNSERVED, home),
            server=np.where(cut_off, UNSERVED, server),
        )

    def assignments(self) -> dict[str, tuple[str | None, str | None]]:
        """Each device's home and server by name: a UAV, a base station, "local" or None."""
        names = (*self.server_ids, "local", None)  # LOCAL and UNSERVED index from the end
        rows = zip(self.device_ids, self.home.tolist(), self.server.tolist(), strict=True)
        return {device: (names[home], names[server]) for device, home, server in rows}


def server_indices(names: Sequence[str | None], server_ids: Sequence[str]) -> Ints:
    """Homes or servers by name, as indices into `server_ids`. An unknown name is a KeyError."""
    index: dict[str | None, int] = {
        None: UNSERVED,
        "local": LOCAL,
        **{name: i for i, name in enumerate(server_ids)},
    }
    return np.array([index[name] for name in names], np.intp)


@dataclass(frozen=True, eq=False)
class Mission:
    """Paths and a schedule, slot by slot (Zhan et al., problem P2)."""

    uav_ids: tuple[str, ...]
    paths: Floats  # (UAVs, slots, 3)
    device_ids: tuple[str, ...]
    served: Mask  # (devices,)
    tx_power_w: Floats  # (devices, slots)
    cpu_hz: Floats  # (devices, slots): the device's own
    airtime: Floats  # (UAVs, devices, slots): share of the slot
    uav_cpu_hz: Floats  # (UAVs, devices, slots)


Solution = Deployment | Mission


@dataclass(frozen=True)
class Score:
    """`bound` is a proven limit that no valid plan can beat, if one is known."""

    value: float
    bound: float | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Plan:
    """A solution that the scorer has passed. `history` is the planner's best score over its rounds.

    `unserved` gives one of REASONS for each unserved device, by id: no deployed server hears it; it
    would be late, or out of energy, even with no other device to serve; or the others took the capacity.
    """

    objective: Objective
    planner: str
    seed: int
    solve_time_s: float
    score: Score
    solution: Solution
    history: tuple[float, ...] = ()
    unserved: Mapping[str, str] = field(default_factory=dict)

    @property
    def complete(self) -> bool:
        """False if the objective requires every device to be served, and some are not."""
        return not Objective(self.objective).rules.serves_everyone or bool(self.solution.served.all())

    @property
    def summary(self) -> str:
        """The score in words."""
        return Objective(self.objective).rules.summary(self)

    @property
    def deployment(self) -> Deployment:
        """`solution`, for an objective whose UAVs hover. Raises TypeError for a mission."""
        if not isinstance(self.solution, Deployment):
            raise TypeError(f"a {self.objective} plan has paths, not a deployment")
        return self.solution

    @property
    def mission(self) -> Mission:
        """`solution`, for `deadline_mission`. Raises TypeError for any other objective."""
        if not isinstance(self.solution, Mission):
            raise TypeError(f"a {self.objective} plan has a deployment, not paths")
        return self.solution
