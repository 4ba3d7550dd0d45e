"""Keep a swarm served while the planner that was asked for is still being compiled."""

from uavmec_ros.dispatch.worker import Worker
from uavmec_ros.model.objectives import Objective
from uavmec_ros.planners.interface import Planner
from uavmec_ros.planners.registry import find_planner, planners_for


class StandIn:
    """Prepares a planner in a process of its own, and meanwhile offers the objective's first ready one.

    For our objectives that is the paper's method.
    """

    def __init__(self) -> None:
        self._preparing: dict[str, Worker[bool]] = {}
        self._prepared: set[str] = set()

    def planner_for(self, wanted: Planner) -> Planner:
        """`wanted` if it is ready. If not, this starts to prepare it, and returns another to use for now."""
        if wanted.name in self._prepared or (wanted.name not in self._preparing and wanted.ready()):
            return wanted
        ready = [planner for planner in planners_for(wanted.objective).values() if planner.ready()]
        if not ready:
            return wanted
        if wanted.name not in self._preparing:
            self._preparing[wanted.name] = Worker()
            self._preparing[wanted.name].submit(_prepare, objective=wanted.objective, name=wanted.name)
        return ready[0]

    def poll(self) -> list[str]:
        """The planners that have become ready since the last call.

        Raises PlanningError if preparing one failed. It is then tried again, by the next `planner_for`.
        """
        done = []
        for name, worker in list(self._preparing.items()):
            try:
                if worker.poll():
                    self._prepared.add(name)
                    done.append(name)
            finally:
                if not worker.busy:
                    self._preparing.pop(name).close()
        return done

    def close(self) -> None:
        for worker in self._preparing.values():
            worker.close()


def _prepare(objective: Objective, name: str, progress: object) -> bool:
    find_planner(objective, name).prepare()
    return True
