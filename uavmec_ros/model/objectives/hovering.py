"""What the objectives share in which UAVs hover, and each device sends its tasks to one server."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from uavmec_ros.model.arrays import SLACK, Floats, Ints, Mask
from uavmec_ros.model.links import Links, Servers, total_at
from uavmec_ros.model.objectives.base import ObjectiveRules, fleet_in_words
from uavmec_ros.model.plan import LOCAL, UNSERVED, Deployment, Plan
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.scoring.unserved import explain_unserved
from uavmec_ros.model.scoring.verdict import Verdict, airspace_violations, separation_violations

Traffic = Literal["formula", "poisson", "queued", "parallel"]


@dataclass(frozen=True, eq=False)
class Offloads:
    """The devices that send their tasks to a server. Every array has one entry for each of them.

    Attributes:
        devices: Their rows in the scenario's devices.
        upload_s: The time to upload one task, if the device had its home's whole band.
        cpu_hz: The speed of the device's server.
        home: The server that receives the upload, as an index.
        server: The server that computes, as an index.
    """

    devices: Ints
    upload_s: Floats
    cpu_hz: Floats
    home: Ints
    server: Ints

    def at_home(self, amounts: Floats | None = None) -> Floats:
        """For each device, the sum of `amounts` over all that share its home; by default, their number."""
        return total_at(self.home, amounts)

    def at_server(self, amounts: Floats | None = None) -> Floats:
        """For each device, the sum of `amounts` over all that share its server; by default, their number."""
        return total_at(self.server, amounts)


class HoveringObjective(ObjectiveRules):
    """An objective for UAVs that hover. A subclass sets `name`, and defines `response_s` and `benefits`.

    The scorer then checks the airspace, separation, `max_devices`, the link rule and, if `device_fields`
    has "deadline_s", the deadlines. The planner node, the simulator, plots and bags need nothing more.
    """

    hovers = True

    relaying: ClassVar[bool] = False
    """Whether a device's home may pass its tasks on to another server."""

    local_computing: ClassVar[bool] = False
    """Whether a device that does not offload computes for itself, and so needs a `cpu_hz`, or is unserved."""

    traffic: ClassVar[Traffic] = "formula"
    """How the simulator plays tasks. With "formula", each takes `response_s` over the links as they are."""

    @property
    def needed_fields(self) -> tuple[str, ...]:
        fields = super().needed_fields
        return (*fields, "cpu_hz") if self.local_computing and "cpu_hz" not in fields else fields

    @abstractmethod
    def response_s(self, scenario: Scenario, offloads: Offloads) -> Floats:
        """The time from the start of a task to its result, for each device of `offloads`."""

    @abstractmethod
    def benefits(self, scenario: Scenario, deployment: Deployment) -> Floats:
        """What each device gains from `deployment`, shape (devices,). It is 0 for one that does not offload.

        The live loop weighs these against the service that a UAV loses while it moves.
        """

    def score(self, scenario: Scenario, deployment: Deployment) -> float:
        """The figure that a plan reports; by default, the sum of `benefits`."""
        return float(self.benefits(scenario, deployment).sum())

    def merit(self, scenario: Scenario, deployment: Deployment) -> float:
        """The objective in the units of `benefits`, so that more is always better; by default, their sum."""
        return float(self.benefits(scenario, deployment).sum())

    def usable(self, links: Links, slack: float) -> Mask:
        """The link rule: which `links` may carry tasks, if each limit gives way by a factor of `slack`."""
        return links.usable(slack)

    def latency_s(self, scenario: Scenario, deployment: Deployment) -> Floats:
        """Each device's response time, shape (devices,); NaN for one that is unserved."""
        devices = scenario.devices
        latency_s = np.where(deployment.server == LOCAL, devices.cycles / devices.cpu_hz, np.nan)
        sent = np.flatnonzero(deployment.home >= 0)
        if len(sent):
            servers = servers_of(scenario, deployment)
            home, server = deployment.home[sent], deployment.server[sent]
            upload_s = servers.links(scenario, home, sent).upload_s()
            offloads = Offloads(sent, upload_s, servers.cpu_hz[server], home, server)
            latency_s[sent] = self.response_s(scenario, offloads)
        return latency_s

    def grounded(self, scenario: Scenario) -> Deployment:
        nowhere = LOCAL if self.local_computing else UNSERVED
        return Deployment.of(scenario, [], [], np.full(len(scenario.devices), nowhere))

    def judge(self, scenario: Scenario, solution: Deployment) -> Verdict:
        if cause := _malformed(scenario, solution) or self._misrouted(solution):
            return Verdict.void(cause)
        hovering = solution.positions[:, None]
        violations = (
            *airspace_violations(scenario, solution.uav_ids, hovering),
            *separation_violations(scenario, solution.uav_ids, hovering),
            *self._service_violations(scenario, solution),
        )
        value = float(self.score(scenario, solution))
        if np.isnan(value) and not violations:
            return Verdict.void(f"the score of {self.name} is not a number")
        return Verdict(value, violations)

    def unserved_reasons(self, scenario: Scenario, solution: Deployment) -> dict[str, str]:
        servers = servers_of(scenario, solution)

        def tests(rows: Ints) -> dict[str, Mask]:
            links = servers.links(scenario, np.arange(len(servers.cpu_hz))[:, None], rows)
            heard = self.usable(links, SLACK)
            in_time = heard
            if self.has_deadlines and heard.any():
                alone_s = self._alone_s(scenario, servers, rows, links.upload_s())
                in_time = heard & (alone_s <= scenario.devices.deadline_s[rows] * SLACK)
            in_reach = heard | self.usable(links.unblocked(), SLACK) if scenario.radio.sees_site else heard
            passed = {"range": in_reach, "blocked": heard, "deadline": in_time}
            return {reason: np.asarray(by_server.any(axis=0)) for reason, by_server in passed.items()}

        return explain_unserved(solution, tests, entries_per_device=len(servers.cpu_hz))

    def summary(self, plan: Plan) -> str:
        """The plan in words: the devices that are served or, if all are by computing locally, the score."""
        if not self.local_computing:
            return super().summary(plan)
        devices = len(plan.solution.device_ids)
        return f"score {plan.score.value:.4g} for {devices} devices with {fleet_in_words(plan)}"

    def _alone_s(self, scenario: Scenario, servers: Servers, rows: Ints, upload_s: Floats) -> Floats:
        """By home and device: the response time with no rival, at home or relayed to the fastest server."""
        devices = np.tile(rows, len(upload_s))
        own = np.arange(upload_s.size)  # each pair is given a home and a server to itself
        at_home = Offloads(devices, upload_s.ravel(), servers.cpu_hz.repeat(len(rows)), own, own)
        alone_s = self.response_s(scenario, at_home)
        if self.relaying:
            fastest_hz = np.full(len(own), servers.cpu_hz.max())
            relayed = Offloads(devices, upload_s.ravel(), fastest_hz, own, own + len(own))
            alone_s = np.minimum(alone_s, self.response_s(scenario, relayed))
        return alone_s.reshape(upload_s.shape)

    def _misrouted(self, deployment: Deployment) -> str | None:
        home, server = deployment.home, deployment.server
        if not self.relaying and np.any((home >= 0) & (home != server)):
            return f"{self.name} has no relaying"
        if self.local_computing and np.any(server[server < 0] != LOCAL):
            return "every task must run, on a UAV or locally"
        if not self.local_computing and np.any(server < UNSERVED):
            return f"{self.name} has no local computing"
        return None

    def _service_violations(self, scenario: Scenario, deployment: Deployment) -> Iterator[str]:
        devices = scenario.devices
        sent = deployment.home >= 0
        home = deployment.home[sent]
        for uav, count in zip(deployment.uav_ids, np.bincount(home), strict=False):
            if count > scenario.fleet.device_limit:
                yield f"{uav} is home to {count} devices"
        cut_off = np.zeros(len(devices), bool)
        cut_off[sent] = ~self.usable(servers_of(scenario, deployment).links(scenario, home, sent), SLACK)
        if cut_off.any():
            yield f"out of range: {devices.named(cut_off)}"
        if self.has_deadlines:
            in_time = self.latency_s(scenario, deployment) <= devices.deadline_s * SLACK
            late = deployment.served & ~in_time
            if late.any():
                yield f"past the deadline: {devices.named(late)}"


def hovering_rules(scenario: Scenario) -> HoveringObjective:
    """The rules of a scenario whose UAVs hover."""
    rules = scenario.objective.rules
    if not isinstance(rules, HoveringObjective):
        raise TypeError(f"the UAVs of {rules.name} do not hover")
    return rules


def servers_of(scenario: Scenario, deployment: Deployment) -> Servers:
    """The servers that `deployment.home` and `deployment.server` index."""
    return Servers.of(scenario, scenario.fleet.indices(deployment.uav_ids), deployment.positions)


def _malformed(scenario: Scenario, deployment: Deployment) -> str | None:
    home, server, positions = deployment.home, deployment.server, deployment.positions
    if positions.shape != (len(deployment.uav_ids), 3) or not np.isfinite(positions).all():
        return "every UAV needs a finite [x, y, z]"
    if deployment.station_ids != tuple(station.id for station in scenario.base_stations):
        return "the base stations are not the scenario's, in its order"
    if not home.shape == server.shape == (len(scenario.devices),):
        return "every device needs a home and a server"
    if np.any((home < UNSERVED) | (np.maximum(home, server) >= len(deployment.server_ids))):
        return "a device is sent to an unknown server"
    if np.any((home < 0) != (server < 0)):
        return "a device has a home but no server, or a server but no home"
    return None
