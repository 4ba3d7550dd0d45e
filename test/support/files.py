"""Write tiny scenarios as files, for commands and nodes."""

import dataclasses
from pathlib import Path

import yaml

from support.scenarios import SETUPS
from uavmec_ros.files.tables.devices import DEVICE_COLUMNS, read_devices
from uavmec_ros.files.tables.layout import TableLayout
from uavmec_ros.files.tables.points import PointFile
from uavmec_ros.files.tables.traces import TRACE_FIELDS, read_trace

SAMPLES = Path(__file__).parents[1] / "files" / "samples"


def devices_of(path, origin=None, **layout):
    """The devices of a table, and their origin."""
    return read_devices(PointFile(path, DEVICE_COLUMNS, TableLayout(**layout)), origin, None, {})


def trace_of(path, origin=None, **layout):
    return read_trace(PointFile(path, TRACE_FIELDS, TableLayout(**layout)), origin, None, {})[0]


def write_scenario(folder, objective, xy=None, *, fleet=None, task=None, side_m=None, **keys):
    """Returns the scenario's path. Without `xy` it lists no devices."""
    setup = SETUPS[objective]
    side_m, radio = side_m or setup["side_m"], setup["radio"]
    model = radio.model
    given = {key: value for key, value in dataclasses.asdict(radio).items() if value is not None}
    spec = {
        "format": 1,
        "objective": objective,
        "area": [[0, 0], [side_m, 0], [side_m, side_m], [0, side_m]],
        "device_defaults": {**setup["task"], **(task or {})},
        "fleet": {**setup["fleet"], **(fleet or {})},
        "radio": {"model": model, **given},
        **keys,
    }
    if xy is not None:
        rows = "".join(f"d{i + 1},{x},{y}\n" for i, (x, y) in enumerate(xy))
        (folder / "devices.csv").write_text("id,x,y\n" + rows)
        spec["devices"] = "devices.csv"
    (folder / "scenario.yaml").write_text(yaml.safe_dump(spec))
    return folder / "scenario.yaml"
