"""Trace two plans' links in Sionna RT: one that was made for the site, and one for flat, empty ground.

    pip install "sionna-rt>=2.2" "shapely>=2.1"
    python -m uavmec_ros.bench.ray_tracing SCENARIO

The scenario has buildings and the `line_of_sight` radio. A link works if it has `min_snr_db`. Without a GPU,
Sionna needs LLVM: on Debian 12, install libllvm19 and name its library in DRJIT_LIBLLVM_PATH.
"""

import argparse
import dataclasses
import tempfile
from importlib import import_module
from pathlib import Path

import numpy as np
import shapely

from uavmec_ros import Airspace, InputError, Scenario, load_scenario, solve
from uavmec_ros.files.starter.commented import without_notes
from uavmec_ros.model.arrays import Floats, at_height, grid_over
from uavmec_ros.model.links import Links
from uavmec_ros.model.objectives.examples import TOWN_RADIO
from uavmec_ros.model.plan import Deployment
from uavmec_ros.model.radio import LineOfSight, radio_from_mapping
from uavmec_ros.model.site.buildings import Buildings
from uavmec_ros.model.site.ground import Ground
from uavmec_ros.model.site.shapes import wall_triangles

TRACING = {"max_depth": 3, "diffraction": True, "refraction": False, "samples_per_src": 100_000, "seed": 1}
WALL_M = 0.3
"""The thickness of the concrete that every surface is taken to be."""
GROUND_CELLS = 100


def flat_plan(scenario: Scenario) -> Deployment:
    """What `auto` makes of the scenario with no buildings, and with the town radio of `uavmec init`."""
    radio = radio_from_mapping({**without_notes(TOWN_RADIO), "min_snr_db": scenario.radio.min_snr_db})
    airspace = dataclasses.replace(scenario.airspace, buildings=None)
    return solve(dataclasses.replace(scenario, airspace=airspace, radio=radio)).deployment


def building_triangles(buildings: Buildings, ground: Ground) -> Floats:
    """Of the walls, the roofs and the undersides, shape (triangles, 3, 3)."""
    triangles = []
    bottoms_m = np.maximum(buildings.bottom_m, ground.extremes_m[0] - 1)
    for footprint, bottom_m, top_m in zip(buildings.footprints, bottoms_m, buildings.top_m, strict=True):
        edges = Airspace(footprint).edges.reshape(-1, 2, 2)
        walls = wall_triangles(at_height(edges, bottom_m), at_height(edges, top_m))
        pieces = shapely.get_parts(shapely.constrained_delaunay_triangles(footprint))
        level = shapely.get_coordinates(pieces).reshape(-1, 4, 2)[:, :3]
        triangles.append(walls.reshape(-1, 3, 3))
        triangles += [at_height(level, top_m), at_height(level[:, ::-1], bottom_m)]
    return np.vstack(triangles)


def ground_triangles(airspace: Airspace) -> Floats:
    """Over the area, and half as far again on every side."""
    low, high = airspace.bounds
    across = 2 if airspace.ground.flat else GROUND_CELLS + 1
    bounds = np.array([low - (high - low) / 2, high + (high - low) / 2])
    grid = airspace.ground.beneath(grid_over(bounds, across))
    cells = np.stack([grid[:-1, :-1], grid[:-1, 1:], grid[1:, 1:], grid[1:, :-1]], axis=2).reshape(-1, 4, 3)
    return np.vstack([cells[:, [0, 1, 2]], cells[:, [0, 2, 3]]])


class Tracer:
    """The site as a scene of concrete, with isotropic antennas."""

    def __init__(self, triangles: Floats, carrier_hz: float) -> None:
        self._rt = rt = import_module("sionna.rt")
        self._scene = rt.load_scene()
        self._scene.frequency = carrier_hz
        antenna = rt.PlanarArray(num_rows=1, num_cols=1, pattern="iso", polarization="V")
        self._scene.tx_array = self._scene.rx_array = antenna
        concrete = rt.ITURadioMaterial("concrete", "concrete", thickness=WALL_M)
        with tempfile.TemporaryDirectory() as folder:
            mesh = Path(folder, "site.obj")
            _write_mesh(mesh, triangles)
            self._scene.edit(add=rt.SceneObject(fname=str(mesh), name="site", radio_material=concrete))

    def gains(self, uav: Floats, devices: Floats) -> Floats:
        """The power of all the paths to each device. Rays start at the UAV, since links are reciprocal."""
        ends = [self._rt.Transmitter("uav", uav.tolist())]
        ends += [self._rt.Receiver(f"device_{row}", place) for row, place in enumerate(devices.tolist())]
        for end in ends:
            self._scene.add(end)
        real, imaginary = (part.numpy() for part in self._rt.PathSolver()(self._scene, **TRACING).a)
        for end in ends:
            self._scene.remove(end.name)
        return (real**2 + imaginary**2).reshape(len(devices), -1).sum(axis=1)


def _write_mesh(path: Path, triangles: Floats) -> None:
    """As Wavefront OBJ. Faces share their corners, or Sionna would find no wedge to diffract round."""
    corners, faces = np.unique(triangles.reshape(-1, 3).round(3), axis=0, return_inverse=True)
    with path.open("w") as file:
        np.savetxt(file, corners, "v %.3f %.3f %.3f")
        np.savetxt(file, faces.reshape(-1, 3) + 1, "f %d %d %d")


def compare(scenario: Scenario, deployment: Deployment, tracer: Tracer) -> str:
    """How many of the links to UAVs work: as traced, and by the scenario's own radio."""
    radio, devices = scenario.radio, scenario.devices
    links = traced = modelled = 0
    for uav, position in enumerate(deployment.positions):
        rows = np.flatnonzero(deployment.home == uav)
        if len(rows):
            least_gain = radio.min_snr * radio.noise_w / devices.tx_power_w[rows]
            links += len(rows)
            traced += int(np.sum(tracer.gains(position, devices.positions(rows)) >= least_gain))
            modelled += int(np.sum(Links(scenario, position, rows).gain() >= least_gain))
    share = traced / max(links, 1)
    return f"of {links} links, {traced} ({share:.1%}) work when traced, and {modelled} by line_of_sight"


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("scenario", type=Path)
    try:
        scenario = load_scenario(parser.parse_args().scenario)
    except InputError as error:
        parser.error(str(error))
    airspace, radio = scenario.airspace, scenario.radio
    if airspace.buildings is None or not isinstance(radio, LineOfSight) or not scenario.objective.hovers:
        parser.error("the scenario needs buildings, the line_of_sight radio, and UAVs that hover")
    site = np.vstack([building_triangles(airspace.buildings, airspace.ground), ground_triangles(airspace)])
    try:
        tracer = Tracer(site, radio.carrier_hz)
    except ImportError as error:
        parser.error(f"Sionna RT does not load ({error}); see --help")
    print("planned for the site:", compare(scenario, solve(scenario).deployment, tracer), flush=True)
    print("planned without its buildings:", compare(scenario, flat_plan(scenario), tracer))


if __name__ == "__main__":
    main()
