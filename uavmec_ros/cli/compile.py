"""Compile the `auto` planners now, so that no plan or flight has to wait for it."""

import argparse
import logging
import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor

from uavmec_ros.cli.exits import Exit
from uavmec_ros.model.errors import UavMecError
from uavmec_ros.model.objectives import OBJECTIVES, Objective
from uavmec_ros.planners.registry import planners_for


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Run it once after installing or upgrading. The result is kept beside the package or, if that is "
        "read-only, in ~/.cache; NUMBA_CACHE_DIR names another place."
    )


def run(arguments: argparse.Namespace) -> Exit:
    waiting = _not_ready()
    if not waiting:
        return Exit.DONE
    print(f"Compiling {len(waiting)} of the planners (10 to 20 s each)", flush=True)
    processes = min(len(waiting), os.cpu_count() or 1)
    with ProcessPoolExecutor(processes, multiprocessing.get_context("spawn")) as pool:
        for line in pool.map(_prepare, waiting):
            print(line, flush=True)
    if _not_ready():
        raise UavMecError("the compiled code could not be kept; set NUMBA_CACHE_DIR to a writable folder")
    return Exit.DONE


def _not_ready() -> list[tuple[Objective, str]]:
    return [
        (objective, name)
        for objective in map(Objective, OBJECTIVES.names())
        for name, planner in planners_for(objective).items()
        if not planner.ready()
    ]


def _prepare(which: tuple[Objective, str]) -> str:
    objective, name = which
    logging.disable(logging.WARNING)  # its advice is to run this command
    planners_for(objective)[name].prepare()
    return f"compiled {name} for {objective}"
