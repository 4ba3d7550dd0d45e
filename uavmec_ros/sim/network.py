"""The devices, servers and links at one instant, from where everything really is."""

from collections.abc import Iterator

import numpy as np

from uavmec_ros.model.arrays import Floats, Ints, Mask
from uavmec_ros.model.links import Servers
from uavmec_ros.model.objectives.hovering import hovering_rules
from uavmec_ros.model.scenario import Scenario

LINK_SLACK = 1 + 1e-4
"""A hovering vehicle never quite reaches its setpoint; a link this far past its limit still holds."""


class Network:
    """`home` and `server` index the whole fleet and then the base stations, as the devices were told.

    A device is `linked` if both of its servers are up and its home can hear it.
    """

    def __init__(
        self,
        scenario: Scenario,
        uav_positions: Floats,
        airborne: Mask,
        present: Mask,
        home: Ints,
        server: Ints,
    ) -> None:
        self.scenario, self.present, self.home, self.server = scenario, present, home, server
        self.servers = Servers.of(scenario, np.arange(scenario.fleet.size), uav_positions)
        self.up = np.concatenate([airborne, np.ones(len(scenario.base_stations), bool)])
        heard_by, run_by = np.maximum(home, 0), np.maximum(server, 0)
        links = self.servers.links(scenario, heard_by)
        self.upload_s = links.upload_s()
        self.linked = present & (home >= 0) & (server >= 0) & self.up[heard_by] & self.up[run_by]
        self.linked &= hovering_rules(scenario).usable(links, LINK_SLACK)

    def by_server(self) -> Iterator[tuple[int, Ints]]:
        """Each server that has linked devices, with those devices in the order of their upload times."""
        devices = np.flatnonzero(self.linked)
        devices = devices[np.lexsort((self.upload_s[devices], self.server[devices]))]
        servers, firsts = np.unique(self.server[devices], return_index=True)
        return zip(servers.tolist(), np.split(devices, firsts[1:]), strict=False)
