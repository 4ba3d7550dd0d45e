"""Valid scenarios that no planner would wish for."""

import numpy as np
import shapely
from hypothesis import strategies as st

from support.scenarios import SETUPS, tiny
from uavmec_ros import Airspace, BaseStation

AIRSPACES = [
    Airspace(shapely.box(0, 0, 400, 400)),
    Airspace(shapely.box(0, 0, 400, 400), [shapely.Point(200, 200).buffer(150)]),
    Airspace(shapely.Polygon([(0, 0), (400, 0), (400, 50), (50, 50), (50, 400), (0, 400)])),
    Airspace(shapely.box(0, 0, 60, 60) | shapely.box(300, 300, 400, 400)),
    Airspace(shapely.LineString([(0, 0), (400, 390)]).buffer(0.05)),
    Airspace(shapely.box(199, 199, 201, 201)),
    Airspace(shapely.box(-1e5, -1e5, 1e5, 1e5)),
]


@st.composite
def awkward(draw, objective):
    def pick(*choices):
        return draw(st.sampled_from(choices))

    rng, setup = np.random.default_rng(draw(st.integers(0, 999))), SETUPS[objective]
    count, size = pick(70, 12, 2, 1), pick(4, 9, 1)

    def varied(value, entries):
        spread = pick(0, 0.3, 2)
        return value * 10 ** rng.uniform(-spread, spread, entries)

    task = {field: varied(value, count) for field, value in setup["task"].items()}
    task["rate_hz"] = pick(task.get("rate_hz", 1), 0)
    fleet = {
        "size": size,
        "cpu_hz": varied(setup["fleet"]["cpu_hz"], size),
        "altitude_m": pick([20, 120], 50, [1, 2]),
        "max_devices": pick(None, 1, 7),
        "min_separation_m": pick(10, 0, 150, 1e4),
        "range_m": pick([100, 190], [10, 51], [60, 1e5], 300),
        "relay_delay_s": pick(2e-4, 0, 1),
        "cpu_sharing": pick(False, True),
    }
    stations = tuple(
        BaseStation(id=f"mast_{i}", position=[200 * i, 200, 20 * i], cpu_hz=2e9, range_m=150)
        for i in range(pick(0, 2) if objective == "most_served" else 0)
    )
    return tiny(
        objective,
        200 + pick(200, 0, 900) * rng.uniform(-1, 1, (count, 2)),
        task=task,
        fleet=fleet,
        radio=pick(setup["radio"], SETUPS["fewest_uavs"]["radio"], SETUPS["most_served"]["radio"]),
        airspace=pick(*AIRSPACES),
        base_stations=stations,
    )
