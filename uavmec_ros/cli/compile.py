"""Compile the `auto` planners and the code for real sites, so that no plan or flight waits for it."""

import argparse
import logging
import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor

from uavmec_ros.cli.exits import Exit
from uavmec_ros.model.errors import UavMecError
from uavmec_ros.model.objectives import OBJECTIVES, Objective
from uavmec_ros.model.site.compiled import warm_up as site
from uavmec_ros.planners.registry import planners_for


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Run it once after installing or upgrading. The result is kept beside the package or, if that is "
        "read-only, in ~/.cache; NUMBA_CACHE_DIR names another place."
    )


def run(arguments: argparse.Namespace) -> Exit:
    waiting = _not_ready()
    if not waiting and site.ready():
        return Exit.DONE
    print(f"Compiling {len(waiting)} of the planners (10 to 20 s each)", flush=True)
    processes = min(len(waiting) + 1, os.cpu_count() or 1)
    with ProcessPoolExecutor(processes, multiprocessing.get_context("spawn")) as pool:
        lines = pool.map(_prepare, waiting)
        of_sites = pool.submit(_prepare_sites)
        for line in lines:
            print(line, flush=True)
        print(of_sites.result(), flush=True)
    if _not_ready() or not site.ready():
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


def _prepare_sites() -> str:
    logging.disable(logging.WARNING)
    site.warm_up()
    return "compiled the code for real sites"
