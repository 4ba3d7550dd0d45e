"""Plan files: JSON with one UAV or one device on each line."""

import json
import math
import os
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from uavmec_ros.files.atomic import write_atomically
from uavmec_ros.files.documents import FORMAT, block, check_format, optional, read_json, required
from uavmec_ros.files.text import MEGABYTE
from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.errors import InputError, few, under
from uavmec_ros.model.objectives import Objective
from uavmec_ros.model.plan import REASONS, Deployment, Mission, Plan, Score, Solution, server_indices
from uavmec_ros.model.scenario import MAX_SLOTS
from uavmec_ros.model.settings import (
    finite,
    flag,
    known_keys,
    list_of,
    name,
    non_negative,
    one_of,
    point,
    whole,
)

MAX_PLAN_BYTES = 200 * MEGABYTE
MAX_SCHEDULE_ENTRIES = 10**8
"""The limit on UAVs x devices x slots, which a small file can make large by leaving zeros out."""

_OWN_ARRAYS = ("tx_power_w", "cpu_hz")
_UAV_ARRAYS = ("airtime", "uav_cpu_hz")
_ROW_LISTS = ("uavs", "assignments", "schedule")


def save_plan(plan: Plan, path: str | os.PathLike[str]) -> None:
    """Write `plan` atomically, creating missing folders. Raises InputError if `path` cannot be written."""
    write_atomically(path, plan_to_json(plan).encode(errors="backslashreplace"))


def plan_to_json(plan: Plan) -> str:
    solution = plan.solution
    content: dict[str, Any] = {
        "format": FORMAT,
        "objective": plan.objective,
        "planner": plan.planner,
        "seed": plan.seed,
        "solve_time_s": plan.solve_time_s,
        "score": {"value": _figure(plan.score.value), "bound": _figure(plan.score.bound)},
        **(_mission_keys(solution) if isinstance(solution, Mission) else _deployment_keys(solution)),
        **({"history": [_figure(best) for best in plan.history]} if plan.history else {}),
    }
    for row, served in zip(content[_device_rows(solution)], solution.served, strict=True):
        if not served and row["device"] in plan.unserved:
            row["reason"] = plan.unserved[row["device"]]
    return "{\n" + ",\n".join(f'  "{key}": {_layout(key, value)}' for key, value in content.items()) + "\n}\n"


def _device_rows(solution: Solution) -> str:
    return "schedule" if isinstance(solution, Mission) else "assignments"


def _figure(value: float | None) -> float | None:
    """A score for JSON, in which a count has no decimals and nothing is infinite."""
    if value is None or not math.isfinite(value):
        return None
    return int(value) if float(value).is_integer() else float(value)


def _layout(key: str, value: Any) -> str:
    encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode
    if key in _ROW_LISTS and value:
        return "[\n" + ",\n".join(f"    {encode(row)}" for row in value) + "\n  ]"
    return encode(value)


def _deployment_keys(deployment: Deployment) -> dict[str, Any]:
    places = zip(deployment.uav_ids, deployment.positions.tolist(), strict=True)
    return {
        "uavs": [{"id": uav, "position": position} for uav, position in places],
        **({"base_stations": deployment.station_ids} if deployment.station_ids else {}),
        "assignments": [
            {"device": device, "home": home, "server": server}
            for device, (home, server) in deployment.assignments().items()
        ],
    }


def _mission_keys(mission: Mission) -> dict[str, Any]:
    def in_use(names: Iterable[str], arrays: Iterable[Floats]) -> dict[str, Any]:
        return {key: values.tolist() for key, values in zip(names, arrays, strict=True) if values.any()}

    def row(device: int) -> dict[str, Any]:
        own = in_use(_OWN_ARRAYS, (getattr(mission, key)[device] for key in _OWN_ARRAYS))
        by_uav = {key: in_use(mission.uav_ids, getattr(mission, key)[:, device]) for key in _UAV_ARRAYS}
        head = {"device": mission.device_ids[device], "served": bool(mission.served[device])}
        return head | own | {key: arrays for key, arrays in by_uav.items() if arrays}

    paths = zip(mission.uav_ids, mission.paths.tolist(), strict=True)
    return {
        "slots": mission.paths.shape[1],
        "uavs": [{"id": uav, "path": path} for uav, path in paths],
        "schedule": [row(device) for device in range(len(mission.device_ids))],
    }


def load_plan(path: str | os.PathLike[str]) -> Plan:
    """Read the JSON plan at `path`. Only its form is checked; `judge` tells whether it keeps the rules.

    Raises InputError, which names the file, the key and the cause.
    """
    document = read_json(Path(path), MAX_PLAN_BYTES)
    with document.located():
        content = document.content
        check_format(content)
        objective = required(content, "objective", Objective)
        solution = _deployment(content) if objective.hovers else _mission(content)
        return Plan(
            objective=objective,
            planner=required(content, "planner", name),
            seed=optional(content, "seed", whole(), 0),
            solve_time_s=optional(content, "solve_time_s", non_negative, 0.0),
            score=required(content, "score", _score),
            solution=solution,
            history=optional(content, "history", list_of(lambda x: math.nan if x is None else finite(x)), ()),
            unserved=_unserved(content, solution),
        )


def _unserved(content: Any, solution: Solution) -> dict[str, str]:
    def reason(row: Any) -> str | None:
        return optional(row, "reason", one_of(*REASONS), None)

    reasons = required(content, _device_rows(solution), list_of(reason))
    rows = zip(solution.device_ids, reasons, solution.served, strict=True)
    return {device: why for device, why, served in rows if why and not served}


def _score(score: Any) -> Score:
    return Score(required(score, "value", finite), optional(score, "bound", finite, None))


def _ids(content: Any, rows: str, key: str) -> tuple[str, ...]:
    """The `key` of each of the `rows`, which must all differ."""
    ids = required(content, rows, list_of(lambda row: required(row, key, name)))
    _refuse_repeats(ids, rows)
    return ids


def _refuse_repeats(ids: Iterable[str], key: str) -> None:
    if repeated := [each for each, count in Counter(ids).items() if count > 1]:
        raise InputError(f"repeated: {few(repeated)}", (key,))


def _deployment(content: Any) -> Deployment:
    def column(key: str) -> tuple[str | None, ...]:
        def cell(row: Any) -> str | None:
            return required(row, key, lambda value: None if value is None else name(value))

        return required(content, "assignments", list_of(cell))

    uav_ids, device_ids = _ids(content, "uavs", "id"), _ids(content, "assignments", "device")
    positions = required(content, "uavs", list_of(lambda uav: required(uav, "position", point("xyz"))))
    home, server = column("home"), column("server")
    station_ids = optional(content, "base_stations", list_of(name), _stations_in(server, uav_ids))
    server_ids = (*uav_ids, *station_ids)
    _refuse_repeats((*server_ids, "local"), "base_stations" if station_ids else "uavs")
    for key, names, known in (("home", home, {*server_ids}), ("server", server, {*server_ids, "local"})):
        for row, each in enumerate(names):
            if each is not None and each not in known:
                raise InputError(
                    f"'{each}' is not a deployed UAV or a base station", ("assignments", row, key)
                )
    return Deployment(
        uav_ids=uav_ids,
        positions=np.array(positions, float).reshape(-1, 3),
        station_ids=station_ids,
        device_ids=device_ids,
        home=server_indices(home, server_ids),
        server=server_indices(server, server_ids),
    )


def _stations_in(servers: Sequence[str | None], uav_ids: Sequence[str]) -> tuple[str, ...]:
    """For a plan that does not list its base stations: the servers that are not named like UAVs."""
    others = (each for each in dict.fromkeys(servers) if each and each not in uav_ids)
    return tuple(each for each in others if not re.fullmatch(r"local|uav_\d+", each))


def _mission(content: Any) -> Mission:
    uav_ids, device_ids = _ids(content, "uavs", "id"), _ids(content, "schedule", "device")
    paths = required(content, "uavs", list_of(lambda uav: required(uav, "path", list_of(point("xyz")))))
    rows = content["schedule"]
    arrays = [*paths, *(row[key] for row in rows for key in _OWN_ARRAYS if isinstance(row.get(key), list))]
    slots = optional(content, "slots", whole(0, MAX_SLOTS), len(arrays[0]) if arrays else 0)
    if max(len(uav_ids), 1) * len(rows) * slots > MAX_SCHEDULE_ENTRIES:
        raise InputError(
            f"UAVs x devices x slots is over the limit of {MAX_SCHEDULE_ENTRIES:,}", ("schedule",)
        )

    def per_slot(values: Sequence[Any]) -> Sequence[Any]:
        if len(values) != slots:
            raise InputError(f"has {len(values)} entries for {slots} slots")
        return values

    def series(values: Any) -> Any:
        return per_slot(list_of(non_negative)(values))

    for uav, path in enumerate(paths):
        with under("uavs", uav, "path"):
            per_slot(path)
    served = np.zeros(len(rows), bool)
    own = {key: np.zeros((len(rows), slots)) for key in _OWN_ARRAYS}
    shared = {key: np.zeros((len(uav_ids), len(rows), slots)) for key in _UAV_ARRAYS}
    for device, row in enumerate(rows):
        with under("schedule", device):
            known_keys(
                row, ["device", "served", "reason", *own, *shared]
            )  # a misspelt array would read as zeros
            served[device] = required(row, "served", flag)
            for key, values in own.items():
                values[device] = optional(row, key, series, 0.0)
            for key, by_slot in shared.items():
                by_uav = block(row, key)
                with under(key):
                    for uav_id in known_keys(by_uav, list(uav_ids)):
                        by_slot[uav_ids.index(uav_id), device] = required(by_uav, uav_id, series)
    points = np.array(paths, float).reshape(len(uav_ids), slots, 3)
    return Mission(uav_ids, points, device_ids, served, **own, **shared)
