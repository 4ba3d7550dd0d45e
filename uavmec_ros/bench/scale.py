"""The pace of the whole loop, without ROS, for a large swarm over a walking crowd.

    python -m uavmec_ros.bench.scale --uavs 500 --devices 50000

Tasks, UAVs and radio are those with which `uavmec init` starts each objective. The UAVs take off from one
grid of pads. To profile a run, put `-m cProfile -s cumtime` before `-m`.
"""

import argparse
import resource
import tempfile
import time
from pathlib import Path

import numpy as np
import shapely
import yaml
from scipy.spatial.distance import pdist

from uavmec_ros import Objective, load_scenario, simulate
from uavmec_ros.bench.scenarios import crowd
from uavmec_ros.model.objectives.examples import Noted

HOVERING = [objective.value for objective in Objective if objective.hovers]
SQUARE_METRES_A_DEVICE = 500
DEVICES_A_HOT_SPOT = 250
LAST_WINDOWS = 5


def write_city(folder: Path, objective: str, uavs: int, devices: int) -> Path:
    """Write a scenario with 60% of the devices round hot spots, all of them walking, coming and going."""
    side_m = float(np.sqrt(devices * SQUARE_METRES_A_DEVICE))
    spots = max(devices // DEVICES_A_HOT_SPOT, 1)
    xy = crowd(np.random.default_rng(0), devices, (side_m, side_m), np.full(spots, 0.6 / spots), 120)
    np.savetxt(folder / "devices.csv", xy, "%.1f", ",", header="x,y", comments="")
    blocks = {
        name: {key: value.value if isinstance(value, Noted) else value for key, value in block.items()}
        for name, block in Objective(objective).rules.example.items()
    }
    spec = {
        "format": 1,
        "objective": objective,
        "area": shapely.get_coordinates(shapely.box(0, 0, side_m, side_m))[:-1].tolist(),
        "devices": "devices.csv",
        "crowd": {"speed_mps": 1.2, "groups": spots, "away_share": 0.15},
        **blocks,
        "fleet": {"size": uavs, **blocks["fleet"]},
    }
    path = folder / f"{objective}.yaml"
    path.write_text(yaml.safe_dump(spec))
    return path


def measure(scenario_file: Path, duration_s: int) -> str:
    scenario = load_scenario(scenario_file)
    started_s = time.monotonic()
    run = simulate(scenario, duration_s)
    pace = duration_s / (time.monotonic() - started_s)
    last = run.metrics[-LAST_WINDOWS:]
    served = np.mean([window.served / window.devices for window in last])
    closest_m = min(pdist(positions).min() for positions in run.positions)
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    return (
        f"{pace:.2f} times real time; at the end {last[-1].uavs_airborne} UAVs in the air and "
        f"{served:.1%} served; closest approach {closest_m:.1f} m; peak memory {peak_mb} MB"
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--objectives", nargs="+", choices=HOVERING, default=HOVERING)
    parser.add_argument("--uavs", type=int, default=500)
    parser.add_argument("--devices", type=int, default=50_000)
    parser.add_argument("--duration", type=int, default=600, help="simulated seconds")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        for objective in arguments.objectives:
            scenario_file = write_city(Path(folder), objective, arguments.uavs, arguments.devices)
            print(f"{objective}: {measure(scenario_file, arguments.duration)}", flush=True)


if __name__ == "__main__":
    main()
