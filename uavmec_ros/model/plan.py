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
REASONS = ("range", "blocked", "deadline", "energy", "capacity")


@dataclass(frozen=True, eq=False)
class Deployment:
    """Where the deployed UAVs hover, and who offloads to whom. Build one with `Deployment.of`.

    Attributes:
        uav_ids: The UAVs that fly.
        positions: Their `[x, y, z]` in `map` metres, shape (UAVs, 3).
        station_ids: The scenario's base stations.
        device_ids: The scenario's devices.
        home: For each device, the server that receives its upload, as an index into `server_ids`; UNSERVED
            if it does not upload. Shape (devices,).
        server: Likewise the server that computes; LOCAL for a device that computes for itself.
    """

    uav_ids: tuple[str, ...]
    positions: Floats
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
        """A deployment for `scenario`. UAVs that nobody uses stay on the ground, and are left out.

        Args:
            scenario: Gives the names.
            uavs: Indices into the fleet, shape (UAVs,).
            positions: Where those UAVs hover, in `map` metres, shape (UAVs, 3).
            home: For each device, a row of `positions` or, counting on from those, a base station; or
                UNSERVED. Shape (devices,).
            server: Likewise. Without it, each task is computed at its home, which may then be LOCAL.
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
        """The deployed UAVs, and then the base stations."""
        return self.uav_ids + self.station_ids

    @property
    def served(self) -> Mask:
        """Whether each device's task is computed anywhere, shape (devices,)."""
        return np.asarray(self.server != UNSERVED)

    def with_uavs(self, positions: Mapping[str, Floats]) -> Self:
        """With exactly the UAVs in `positions` deployed, used or not, each at its `[x, y, z]`.

        The devices of a UAV that is left out become unserved.
        """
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
        names = np.array([*self.server_ids, "local", None], object)  # LOCAL and UNSERVED index from the end
        pairs = zip(names[self.home].tolist(), names[self.server].tolist(), strict=True)
        return dict(zip(self.device_ids, pairs, strict=True))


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
    """Paths and a schedule, slot by slot (Zhan et al., problem P2).

    Attributes:
        uav_ids: The UAVs that fly.
        paths: Their `[x, y, z]` in `map` metres, shape (UAVs, slots, 3).
        device_ids: The scenario's devices.
        served: Whether each device's task is done by its deadline, shape (devices,).
        tx_power_w: Each device's transmit power, shape (devices, slots).
        cpu_hz: The speed at which it runs its own CPU, shape (devices, slots).
        airtime: The share of a slot in which a UAV hears a device, shape (UAVs, devices, slots).
        uav_cpu_hz: The CPU that a UAV gives a device, shape (UAVs, devices, slots).
    """

    uav_ids: tuple[str, ...]
    paths: Floats
    device_ids: tuple[str, ...]
    served: Mask
    tx_power_w: Floats
    cpu_hz: Floats
    airtime: Floats
    uav_cpu_hz: Floats


Solution = Deployment | Mission


@dataclass(frozen=True)
class Score:
    """`bound` is a proven limit that no valid plan can beat, if one is known."""

    value: float
    bound: float | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Plan:
    """A solution that the scorer has passed, with how it came about.

    Attributes:
        objective: What it is for.
        planner: The name of the planner that made it.
        seed: The seed of that planner's random choices.
        solve_time_s: The wall time of the whole solve.
        score: The objective's `value`, and a proven `bound` that no plan can beat, or None.
        solution: A Deployment or a Mission. `deployment` and `mission` give it with its type known.
        history: The planner's best score after each of its rounds.
        unserved: Why each unserved device is so, by id. "range": no deployed server hears it. "blocked":
            one would, but for a building or the ground. "deadline" or "energy": it would fail even with no
            other device to serve. "capacity": the others took the room.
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
