"""The hybrid scheme of Wang et al., section VI: base stations serve first, and HOLD takes the rest.

`hold` already makes way for a scenario's base stations, so this is that planner under the paper's name.
"""

import dataclasses

from uavmec_ros.planners.most_served import hold

PLANNER = dataclasses.replace(hold.PLANNER, name="hybrid")
