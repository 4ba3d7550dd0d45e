"""From wanted UAV positions to deployments that keep every rule, for a whole population at once.

This takes the place of eq. 23 of Islambouli and Sharafeddine, to whose paper the equation numbers refer.
UAVs take off one by one, fastest first, while any device lacks a home. Each becomes home to the devices
around it, and computes for as many of them as it can. The others are then relayed to UAVs with CPU to spare.
"""

from dataclasses import dataclass

import numpy as np

from uavmec_ros.model.arrays import Floats, Ints, Mask
from uavmec_ros.model.links import Links
from uavmec_ros.model.plan import UNSERVED
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.planners.common.placing import best_sites
from uavmec_ros.planners.common.separation import sidestep
from uavmec_ros.planners.fewest_uavs.delays import largest_group, queue_s, service_rates_hz

HEIGHTS_TRIED = 9
"""Heights across the altitude band, in the search for each device's best link."""
ASKED_PER_PLACE = 2
"""A UAV picks its devices from this many times `max_devices` of the nearest."""


@dataclass(frozen=True, eq=False)
class Decoded:
    """One deployment to a row. Homes and servers are places in the decoder's `uavs`, or UNSERVED."""

    positions: Floats  # (rows, UAVs, 3); NaN for a UAV that has not taken off
    home: Ints  # (rows, devices)
    server: Ints  # (rows, devices)

    @property
    def unserved(self) -> Ints:
        return np.sum(self.server == UNSERVED, axis=1)

    @property
    def deployed(self) -> Ints:
        """How many UAVs are a home or a server."""
        rows, uavs, _ = self.positions.shape
        used = np.zeros((rows, uavs + 1), bool)  # UNSERVED marks the last column
        used[np.arange(rows)[:, None], np.hstack([self.home, self.server])] = True
        return used[:, :-1].sum(axis=1)


class Decoder:
    """Decodes for the `uavs` (indices into the fleet) of one scenario."""

    def __init__(self, scenario: Scenario, uavs: Ints) -> None:
        devices = scenario.devices
        self.scenario = scenario
        self.service_hz = service_rates_hz(scenario)[uavs]
        heights_m = np.linspace(*scenario.fleet.altitude_m, HEIGHTS_TRIED)
        self.best_site = best_sites(scenario, heights_m)
        alone_s = Links(scenario, self.best_site).usable_upload_s()
        self.servable = alone_s + queue_s(self.service_hz.max() - devices.rate_hz) <= devices.deadline_s

    def decode(self, wanted: Floats, queue_share: Floats) -> Decoded:
        """Decode `wanted` (rows, UAVs, 3).

        A UAV is home to more devices than it can compute for only if each of them keeps `queue_share` (one
        for each row) of its deadline for the queue of another UAV. With a share of 1, nothing is relayed.
        """
        draft = _Draft(self, wanted, queue_share)
        for uav in range(wanted.shape[1]):
            if not draft.waiting.any():
                break
            draft.take_off(uav)
        draft.relay()
        draft.home[draft.server == UNSERVED] = UNSERVED
        return Decoded(draft.positions, draft.home, draft.server)


class _Draft:
    """The deployments under construction. Each step keeps the deadline of every device already served."""

    def __init__(self, decoder: Decoder, wanted: Floats, queue_share: Floats) -> None:
        self._decoder = decoder
        self._scenario = decoder.scenario
        self._devices = decoder.scenario.devices
        self._wanted = self._scenario.hover_space.nearest(wanted)
        self._relay_s = 2 * self._scenario.fleet.relay_delay_s
        self._queue_share = queue_share
        self._x, self._y = np.ascontiguousarray(self._devices.xy.T)
        rows, uavs, _ = wanted.shape
        self.positions = np.full(wanted.shape, np.nan)
        self.waiting = np.tile(decoder.servable, (rows, 1))
        self.home, self.server = np.full((2, *self.waiting.shape), UNSERVED)
        self._left_s = np.zeros(self.waiting.shape)  # of a device's deadline, after its upload
        self._spare_hz = np.tile(decoder.service_hz, (rows, 1))  # service rate less arrivals
        self._needed_hz = np.zeros((rows, uavs))  # the spare rate that a UAV's most urgent device needs

    def take_off(self, uav: int) -> None:
        """Place `uav` wherever a device still waits, and give it its devices."""
        rows = np.flatnonzero(self.waiting.any(axis=1))
        position = self._position(rows, uav)
        devices, upload_s = self._asking(rows, uav, position)
        deadline_s = self._devices.deadline_s[devices]
        waits_s = queue_s(self._decoder.service_hz[uav] - self._devices.rate_hz[devices].cumsum(axis=1))
        size = largest_group(upload_s, deadline_s, waits_s, self._relayed_s(rows, deadline_s))
        self.positions[rows[size > 0], uav] = position[size > 0]

        row, place = np.nonzero(np.arange(devices.shape[1]) < size[:, None])
        left_s = np.full(devices.shape, -np.inf)
        left_s[row, place] = deadline_s[row, place] - size[row] * upload_s[row, place]  # eq. 4
        homed = rows[row], devices[row, place]
        self.home[homed] = uav
        self.waiting[homed] = False
        self._left_s[homed] = left_s[row, place]
        line = np.arange(len(rows))[:, None], np.argsort(-left_s, axis=1, kind="stable")
        self._compute(rows, uav, devices[line], left_s[line])

    def relay(self) -> None:
        """Find servers for the devices that have only a home: UAVs in the air first, then further ones."""
        backlog = (self.home != UNSERVED) & (self.server == UNSERVED)
        left_s = np.where(backlog, self._left_s - self._relay_s, -np.inf)  # eq. 3
        devices = np.argsort(-left_s, axis=1, kind="stable")[:, : backlog.sum(axis=1).max()]
        left_s = np.take_along_axis(left_s, devices, axis=1)
        for uav, service_hz in enumerate(self._decoder.service_hz):
            # No later UAV is faster, so a device that this one could not serve even when idle is lost.
            hopeful = left_s >= queue_s(service_hz - self._devices.rate_hz[devices])
            rows = np.flatnonzero(hopeful.any(axis=1))
            if not len(rows):
                break
            down = rows[np.isnan(self.positions[rows, uav, 0])]
            self.positions[down, uav] = sidestep(
                self._scenario, self._wanted[down, uav], self.positions[down]
            )
            rows = rows[~np.isnan(self.positions[rows, uav, 0])]
            taken = self._compute(rows, uav, devices[rows], left_s[rows])
            left_s[rows] = np.where(taken, -np.inf, left_s[rows])

    def _position(self, rows: Ints, uav: int) -> Floats:
        """The wanted position if the nearest waiting device can use it, or else that device's best site."""
        position = self._wanted[rows, uav]
        nearest = self._squared_m(rows, position).argmin(axis=1)
        best_site = self._decoder.best_site[nearest]
        space = self._scenario.hover_space
        for closer in (space.lifted(best_site[:, :2], space.ground.height_m(position)), best_site):
            upload_s = self._upload_s(rows, uav, position, nearest[:, None])
            position = np.where(np.isfinite(upload_s), position, closer)
        return sidestep(self._scenario, position, self.positions[rows, :uav])

    def _asking(self, rows: Ints, uav: int, position: Floats) -> tuple[Ints, Floats]:
        """The waiting devices near each position, and their upload times, which are infinite for padding.

        Those that can share the band with the most others come first.
        """
        limit = self._scenario.fleet.device_limit  # eq. 18
        count = min(ASKED_PER_PLACE * limit, self.waiting.sum(axis=1).max())
        devices = np.argpartition(self._squared_m(rows, position), count - 1, axis=1)[:, :count]
        devices.sort(axis=1)  # ties then fall alike on every version of numpy
        upload_s = self._upload_s(rows, uav, position, devices)
        upload_s[~self.waiting[rows[:, None], devices]] = np.inf
        order = np.argsort(upload_s / self._devices.deadline_s[devices], axis=1, kind="stable")
        line = np.arange(len(rows))[:, None], order[:, :limit]
        return devices[line], upload_s[line]

    def _upload_s(self, rows: Ints, uav: int, position: Floats, devices: Ints) -> Floats:
        """From `devices` (rows, k) to `position` (rows, 3); infinite for one that is late even alone."""
        upload_s = Links(self._scenario, position[:, None], devices).usable_upload_s()  # eq. 9
        deadline_s = self._devices.deadline_s[devices]
        here_s = queue_s(self._decoder.service_hz[uav] - self._devices.rate_hz[devices])
        in_time = upload_s + np.minimum(here_s, self._relayed_s(rows, deadline_s)) <= deadline_s
        return np.where(in_time, upload_s, np.inf)

    def _relayed_s(self, rows: Ints, deadline_s: Floats) -> Floats:
        """The time that a device must keep for the relay, and for the queue of another UAV."""
        return self._relay_s + self._queue_share[rows, None] * deadline_s

    def _compute(self, rows: Ints, uav: int, devices: Ints, left_s: Floats) -> Mask:
        """Make `uav` the server of as many `devices` as its queue allows. `left_s` falls along each row."""
        spare_hz, needed_hz = self._spare_hz[rows, uav, None], self._needed_hz[rows, uav, None]
        needs_hz = np.maximum(queue_s(left_s), needed_hz)  # eq. 5, solved for the spare rate
        rate_hz = self._devices.rate_hz[devices]
        fits = spare_hz - rate_hz >= needs_hz
        taken = fits & (spare_hz - np.cumsum(rate_hz * fits, axis=1) >= needs_hz)
        row, place = np.nonzero(taken)
        self.server[rows[row], devices[row, place]] = uav
        self._spare_hz[rows, uav] -= np.sum(rate_hz * taken, axis=1)
        self._needed_hz[rows, uav] = np.where(taken, needs_hz, needed_hz).max(axis=1)
        return taken

    def _squared_m(self, rows: Ints, position: Floats) -> Floats:
        """The ground distance squared to each device; infinite for one that does not wait."""
        squared = (position[:, :1] - self._x) ** 2 + (position[:, 1:2] - self._y) ** 2
        return np.where(self.waiting[rows], squared, np.inf)
