"""Fly three PX4 vehicles through faults, and judge each flight by the simulator's ground truth.

    python -m uavmec_ros.bench.firmware --runs 5
    python -m uavmec_ros.bench.firmware --relaunch

In each run the ground link is cut for 10 s in transit, the recorder is killed on station, and a bridge or an
agent is killed on the way home. Runs take turns at having the bridges on board and on the ground.
With --relaunch, the launch is instead ended by Ctrl-C in transit, and one vehicle is switched off.

It needs root, ip, nft, `ros2 launch`, px4_msgs, and px4, px4-listener and MicroXRCEAgent on the path. All
of it runs in two network namespaces of its own. Run it at a checkout's root. It exits with 3 on a failure.
"""

import argparse
import itertools
import os
import sys
import tempfile
from pathlib import Path

import numpy as np
import rclpy

from uavmec_ros.bags.naming import recordings
from uavmec_ros.bags.reading import read_recording
from uavmec_ros.bench.firmware.operator import FlightError, Operator
from uavmec_ros.bench.firmware.sitl import Processes, RosLaunch, Vehicle
from uavmec_ros.bench.namespaces import AIR, GROUND, SIDE, drop, drop_on_cable, run_again_inside
from uavmec_ros.files.scenarios import load_scenario
from uavmec_ros.model.arrays import Floats

SCENARIO = Path("config/px4_field.yaml").resolve()
HOMES = np.array([[10.0, -30, 0], [10, -13, 0], [27, -22, 0]])
"""Close together, so that the vehicles must wait for each other; and not the scenario's pads, so that a
pad which is forgotten shows."""
CUT_S = 10.0
IN_TRANSIT_MPS = 3.0
STATE_LAG_S = 5.0
FAILED = 3


class Flight:
    def __init__(self, processes: Processes, on_board: bool) -> None:
        self.scenario = scenario = load_scenario(SCENARIO)
        assert scenario.origin is not None
        self._processes = processes
        self._on_board = on_board
        side = AIR if on_board else GROUND
        self.vehicles = [Vehicle(processes, side, i, scenario.origin, home) for i, home in enumerate(HOMES)]
        self.bridges = [
            RosLaunch(processes, AIR, uav, "onboard.launch.py", scenario=SCENARIO, uav=uav)
            for uav in scenario.fleet.ids
            if on_board
        ]
        self.ground = self._launch("ground")
        self.operator = Operator(scenario.fleet)
        processes.callback(self.operator.destroy_node)

    def _launch(self, name: str) -> RosLaunch:
        vehicles = "onboard" if self._on_board else "px4"
        arguments = {"scenario": SCENARIO, "vehicles": vehicles, "record": self._processes.folder / "bag"}
        return RosLaunch(self._processes, GROUND, name, "swarm.launch.py", **arguments)

    def take_off(self) -> None:
        self.operator.order("arm")
        for vehicle in self.vehicles:
            vehicle.watch()
        self.operator.wait("the ground truth", lambda: all(vehicle.truth for vehicle in self.vehicles))

    def one_in_transit(self) -> int:
        """Wait until a vehicle is under way, and return its index."""

        def speeds_mps() -> list[float]:
            return [vehicle.speed_mps for vehicle in self.vehicles]

        self.operator.wait("a vehicle in transit", lambda: max(speeds_mps()) > IN_TRANSIT_MPS)
        return int(np.argmax(speeds_mps()))

    def cut_ground_link(self) -> None:
        """Between the ground and the bridges on board, or else between the agents and the vehicles."""
        ports = ", ".join(str(vehicle.port) for vehicle in self.vehicles)
        if self._on_board:
            drop_on_cable(100)
        else:
            drop(GROUND, f"udp dport {{ {ports} }}", f"udp sport {{ {ports} }}")
        self.operator.pause(CUT_S)
        for side in (AIR, GROUND):
            drop(side)

    def recover(self, victim: str) -> None:
        """The whole flight, with the three faults."""
        operator = self.operator
        self.take_off()
        self.one_in_transit()
        self.cut_ground_link()
        operator.wait("all on station", lambda: operator.all_are("on_station"))
        self.ground.kill("recorder")
        operator.order("return_all")
        uav = self.one_in_transit()
        if victim == "agent":
            self.vehicles[uav].agent.kill()
            operator.pause(1)
            self.vehicles[uav].start_agent()
        else:
            (self.bridges[uav] if self._on_board else self.ground).kill("px4_bridge")
        operator.wait("all parked", lambda: operator.all_are("parked") and self._on_the_ground(range(3)))
        self._end()

    def relaunch(self) -> None:
        """The whole flight, with Ctrl-C in transit. The last vehicle then stays out of reach."""
        self.take_off()
        self.operator.wait("all aloft", lambda: min(each.position[2] for each in self.vehicles) > 5)
        self.one_in_transit()
        _require(self.ground.interrupt() == 0, "the launch ended badly")
        _require("in the air: uav_1, uav_2, uav_3" in self.ground.log, "Ctrl-C did not say who is up")
        self.vehicles[2].agent.kill()
        self.operator.pause(5)
        _require(max(each.speed_mps for each in self.vehicles) < 1, "a vehicle flew on after Ctrl-C")
        self.operator.states.clear()
        self.ground = self._launch("ground_again")
        states = self.operator.states
        self.operator.wait("two to hold", lambda: states and states[-1][1].states[:2] == ["holding"] * 2)
        reply = self.operator.order("return_all")
        _require(reply.endswith("uav_3"), f"return_all did not name the vehicle out of reach: {reply}")
        self.operator.wait("two to land", lambda: self._on_the_ground(range(2)))
        self.vehicles[2].start_agent()
        self.operator.wait("the third to land", lambda: self._on_the_ground(range(3)))
        self._end()

    def _on_the_ground(self, uavs: range) -> bool:
        return all(self.vehicles[uav].position[2] < 0.1 for uav in uavs)

    def _end(self) -> None:
        _require(self.ground.interrupt() == 0, "the launch ended badly")
        _require("Traceback" not in "".join(each.log for each in (self.ground, *self.bridges)), "a traceback")
        bags = recordings(self._processes.folder / "bag")
        _require(
            len(bags) == 2 and all(read_recording(bag).flight_states for bag in bags),
            "there are not two bags",
        )

    def verdict(self, may_divert: bool) -> str:
        """Judge the ground truth. Raises FlightError at the first fault.

        If a vehicle stays lost beside the pads, the others `may_divert`, and must land where they say.
        """
        fleet = self.scenario.fleet
        tracks = [np.array(vehicle.truth) for vehicle in self.vehicles]
        times_s = np.arange(max(track[0, 0] for track in tracks), min(track[-1, 0] for track in tracks), 0.05)
        _require(max(np.diff(track[:, 0]).max() for track in tracks) < 1, "the ground truth has a gap")
        positions = np.array([_at(times_s, track) for track in tracks])
        closest_m = min(np.linalg.norm(a - b, axis=1).min() for a, b in itertools.combinations(positions, 2))
        last = self.operator.states[-1][1]
        off_pad_m = np.linalg.norm(positions[:, -1] - (last.goals if may_divert else HOMES), axis=1).max()
        _require(np.abs(last.pads - HOMES).max() < fleet.position_error_m, "a pad was forgotten")
        _require(closest_m >= fleet.min_separation_m, f"two came within {closest_m:.1f} m")
        _require(self.scenario.airspace.contains(positions).all(), "one left the airspace")
        _require(off_pad_m < fleet.position_error_m, f"one landed {off_pad_m:.1f} m from its pad")
        for time_s, state in self.operator.states:
            lately = np.linspace(time_s - STATE_LAG_S, time_s, 50)
            for uav, said in enumerate(state.states):
                track = _at(lately, tracks[uav])
                off_goal_m = np.linalg.norm(track - state.goals[uav], axis=1).min()
                there = off_goal_m < fleet.position_error_m
                true = {"parked": track[:, 2].min() < 2, "on_station": there, "holding": there}.get(
                    said, True
                )
                _require(true, f"{fleet.ids[uav]} was said to be {said}, at {track[-1].round(1)}")
        return f"closest approach {closest_m:.1f} m, landed within {off_pad_m:.1f} m, {np.ptp(times_s):.0f} s"


def _at(times_s: Floats, track: Floats) -> Floats:
    return np.column_stack([np.interp(times_s, track[:, 0], axis) for axis in track[:, 1:].T])


def _require(condition: object, otherwise: str) -> None:
    if not condition:
        raise FlightError(otherwise)


def fly(folder: Path, on_board: bool, victim: str) -> bool:
    """One run, whose line is printed. `victim` is bridge, agent or launch. Returns whether it passed."""
    folder.mkdir()
    os.environ["ROS_HOME"] = str(folder)
    about = f"bridges {'on board' if on_board else 'on the ground'}, {victim} ended"
    with Processes(folder) as processes:
        flight = Flight(processes, on_board)
        try:
            flight.relaunch() if victim == "launch" else flight.recover(victim)
            print(f"{about}: passed; {flight.verdict(may_divert=victim == 'launch')}", flush=True)
        except FlightError as error:
            print(f"{about}: FAILED, {error}; the logs are in {folder}", flush=True)
            return False
    return True


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--runs", type=int, default=1)
    parser.add_argument("--first-run", type=int, default=0)
    parser.add_argument("--relaunch", action="store_true")
    arguments = parser.parse_args()
    if SIDE not in os.environ:
        return run_again_inside(GROUND, __package__)
    rclpy.init(args=[])
    folder = Path(tempfile.mkdtemp(prefix="uavmec-firmware-"))
    for run in range(arguments.first_run, arguments.first_run + arguments.runs):
        victim = "launch" if arguments.relaunch else ("bridge", "agent", "agent", "bridge")[run % 4]
        if not fly(folder / f"run_{run}", run % 2 == 0, victim):
            return FAILED
    return 0


if __name__ == "__main__":
    sys.exit(main())
