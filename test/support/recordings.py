"""A made-up recording, whose every figure can be worked out by hand."""

import math

import numpy as np

from support.scenarios import tiny
from uavmec_ros.bags.recording import DeviceHistory, RecordedPlan, RecordedState, Recording, UavTrack
from uavmec_ros.flight.flight_state import FlightState, Mode
from uavmec_ros.model.plan import UNSERVED, Deployment, Plan, Score
from uavmec_ros.sim.meter import Service


def made_up(xy, *, ids=None, uavs=2, duration_s=100.0, steps=100, drift_m=0.0, start_s=0.0, **changes):
    """UAVs fly from a row of pads to a grid of sites. Halfway they arrive, and serve the nearest devices.

    The last device is never served. At each of the `steps`, every device strays by about `drift_m`.
    """
    scenario = tiny("most_served", np.array(xy, float), fleet={"size": uavs}, no_fly=[(20, 500, 90, 580)])
    xy, rows, side = scenario.devices.xy, np.arange(len(xy)), math.ceil(math.sqrt(uavs))
    times_s = start_s + np.linspace(0, duration_s, steps + 1)
    halfway_s = start_s + duration_s / 2
    pads = np.array([[20.0 + 20 * (uav % 28), 20.0 + 20 * (uav // 28), 0] for uav in range(uavs)])
    sites = np.array([[*(np.add(divmod(uav, side), 0.5) * 600 / side)[::-1], 50] for uav in range(uavs)])
    server = np.linalg.norm(xy[:, None] - sites[:, :2], axis=2).argmin(axis=1)
    server[-1] = UNSERVED

    devices, rng = DeviceHistory(list(ids or scenario.devices.ids)), np.random.default_rng(0)
    devices.present.set(start_s, rows, np.ones(len(xy), bool))
    devices.associations.set(halfway_s, rows, np.column_stack([server, server]))
    for time_s in times_s:
        devices.xy.set(time_s, rows, xy)
        xy = xy + rng.normal(0, drift_m, xy.shape)

    share = np.linspace(0, 2, steps + 1).clip(max=1)[:, None]
    charges = np.linspace(1, 0.6, steps + 1)
    tracks = {
        uav: UavTrack(times_s, pad + share * (site - pad), np.zeros((steps + 1, 3)), times_s, charges)
        for uav, pad, site in zip(scenario.fleet.ids, pads, sites, strict=True)
    }
    deployment = Deployment(scenario.fleet.ids, sites, (), tuple(devices.ids), server, server)
    about = {"objective": scenario.objective, "planner": "auto", "seed": 0, "solve_time_s": 1}
    parts = {
        "scenario": scenario,
        "start_s": start_s,
        "end_s": start_s + duration_s,
        "devices": devices,
        "plans": [RecordedPlan(times_s[1], 1, Plan(**about, score=Score(len(xy) - 1), solution=deployment))],
        "uavs": tracks,
        "services": [_service(t, len(xy), (len(xy) - 1) * int(t > halfway_s), uavs) for t in times_s[1:]],
        "flight_states": [
            RecordedState(time_s, FlightState(1, Mode.FLYING, [state] * uavs, sites, pads, sites))
            for time_s, state in ((times_s[1], "in_transit"), (halfway_s, "on_station"))
        ],
        "warnings": [],
        "notes": [],
    }
    return Recording(**parts | changes)


def _service(time_s, devices, served, uavs):
    latency_s = 0.25 if served else math.nan
    return Service(
        time_s=time_s,
        plan_number=1,
        window_s=1,
        devices=devices,
        served=served,
        tasks=devices,
        deadline_misses=devices - served,
        **{f"latency_{name}_s": latency_s for name in ("mean", "p50", "p95", "p99")},
        fairness=1,
        utilisation=0.5,
        uavs_airborne=uavs,
    )
