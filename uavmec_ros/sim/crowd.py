"""Devices that stand, or walk about in groups, and come and go."""

import dataclasses

import numpy as np
from scipy.spatial import KDTree

from uavmec_ros.model.devices import Devices
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.sim.trace import TracedCrowd


class Crowd:
    """Each group walks to one random place after another, keeping its shape.

    Each device stays for an exponential time with mean `stay_s`, and is then away for so long that
    `away_share` of the devices are absent at any moment.
    """

    def __init__(self, scenario: Scenario, rng: np.random.Generator) -> None:
        self._scenario, self._rng = scenario, rng
        self.devices: Devices = scenario.devices
        xy = self.devices.xy
        self.present = rng.random(len(xy)) >= scenario.crowd.away_share
        self._leaders = xy[rng.permutation(len(xy))[: scenario.crowd.groups]]
        self._group = np.asarray(KDTree(self._leaders).query(xy)[1])
        self._offsets = xy - self._leaders[self._group]
        self._goals = self._leaders.copy()

    def step(self, step_s: float) -> None:
        settings = self._scenario.crowd
        if settings.speed_mps > 0:
            self._walk(settings.speed_mps * step_s)
        if settings.away_share > 0:
            away_s = settings.stay_s * settings.away_share / (1 - settings.away_share)
            chance = -np.expm1(-step_s / np.where(self.present, settings.stay_s, away_s))
            self.present = self.present ^ (self._rng.random(len(chance)) < chance)

    def _walk(self, stride_m: float) -> None:
        arrived = np.linalg.norm(self._goals - self._leaders, axis=1) <= stride_m
        self._goals[arrived] = self._scenario.airspace.sample(self._rng, int(arrived.sum()))
        ahead = self._goals - self._leaders
        self._leaders += ahead * (
            stride_m / np.maximum(np.linalg.norm(ahead, axis=1, keepdims=True), stride_m)
        )
        start, (low, high) = self._scenario.devices.xy, self._scenario.airspace.bounds
        xy = (self._leaders[self._group] + self._offsets).clip(
            np.minimum(low, start), np.maximum(high, start)
        )
        self.devices = dataclasses.replace(self.devices, xy=xy)


AnyCrowd = Crowd | TracedCrowd
"""A fixed population: `devices`, which is the same object until one moves, `present` and `step`."""


def crowd_for(scenario: Scenario, rng: np.random.Generator) -> AnyCrowd:
    """The scenario's trace if it has one, and otherwise its devices."""
    if scenario.trace is None:
        return Crowd(scenario, rng)
    return TracedCrowd(scenario.trace, scenario.device_defaults, rng)
