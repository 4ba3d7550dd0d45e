"""Time and memory to read large tables. Each is read in a process of its own.

python -m uavmec_ros.bench.reading --rows 250000 500000 1000000
"""

import argparse
import gzip
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio.raw
import shapely

from uavmec_ros.files.tables.devices import DEVICE_COLUMNS, read_devices
from uavmec_ros.files.tables.layout import TableLayout
from uavmec_ros.files.tables.points import PointFile
from uavmec_ros.files.tables.traces import TRACE_FIELDS, read_trace

FORMS = ("devices.csv", "devices.gpkg", "trace.csv", "dated_trace.csv.gz")
TRACKS = 1000


def write(path: Path, rows: int) -> None:
    """Points in a square of about 10 km. A trace has a row a minute for each track."""
    lon, lat = (np.random.default_rng(0).uniform(0, 0.1, (rows, 2)) + np.array([7.4, 46.9])).round(6).T
    row = np.arange(rows)
    time_s = 60 * (row // TRACKS) + row % 60
    if path.suffix == ".gpkg":
        points = shapely.to_wkb(shapely.points(lon, lat))
        pyogrio.raw.write(path, points, [row], ["id"], geometry_type="Point", crs="EPSG:4326", driver="GPKG")
        return
    columns: dict[str, Any] = {"id": row}
    if path.name.startswith("trace"):
        columns = {"id": row % TRACKS, "time_s": time_s}
    elif path.name.startswith("dated"):
        moments = np.datetime_as_string(np.datetime64("2025-05-06T09:00:00") + time_s, timezone="UTC")
        columns = {"person_id": row % TRACKS, "timestamp": moments}
    lines = (",".join(map(str, cells)) for cells in zip(*columns.values(), lat, lon, strict=True))
    content = "\n".join([",".join([*columns, "lat", "lon"]), *lines]).encode()
    path.write_bytes(gzip.compress(content, 1) if path.suffix == ".gz" else content)


def read(path: Path) -> tuple[float, float]:
    """The seconds that it takes, and the megabytes by which the process grows."""
    before_kb, started_s = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.perf_counter()
    reader, fields = (read_trace, TRACE_FIELDS) if "trace" in path.name else (read_devices, DEVICE_COLUMNS)
    reader(PointFile(path, fields, TableLayout()), None, None, {})
    grown_kb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before_kb
    return time.perf_counter() - started_s, grown_kb / 1024


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--rows", type=int, nargs="+", default=[250_000, 500_000, 1_000_000])
    sizes = parser.parse_args().rows
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        for form in FORMS:
            for rows in sizes:
                with tempfile.TemporaryDirectory() as folder:
                    pool.submit(write, Path(folder, form), rows).result()
                    taken_s, grown_mb = pool.submit(read, Path(folder, form)).result()
                print(f"{form}, {rows:,} rows: {taken_s:.1f} s, {grown_mb:.0f} MB", flush=True)


if __name__ == "__main__":
    main()
