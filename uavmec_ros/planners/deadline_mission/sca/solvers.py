"""The solver libraries. They are imported on first use: they load slowly, and rosdep cannot install them."""

import warnings
from importlib import import_module
from typing import Any

import numpy as np

from uavmec_ros.model.errors import PlanningError
from uavmec_ros.planners.interface import Search

VERSIONS = {"cvxpy": "1.6.7", "pyvrp": "0.14.0"}
"""The oldest that will do, and the ones that suit Ubuntu 24.04's numpy and scipy."""


class Unsolved(Exception):
    """A convex step gave no answer: it had nothing to decide, or no time."""


class SolverFailure(Unsolved):
    """The solver had a problem and the time for it, and failed."""


def library(name: str) -> Any:
    try:
        return import_module(name)
    except ImportError as error:
        raise PlanningError(
            f"this planner needs {name} ({error}); install it with: pip install '{name}=={VERSIONS[name]}'"
        ) from error


def load_libraries() -> None:
    for name in VERSIONS:
        library(name)


def maximise(objective: Any, constraints: list[Any], search: Search) -> None:
    """Solve with Clarabel in the time that remains, or raise Unsolved. The solution may be inaccurate."""
    cp = library("cvxpy")
    if search.expired:
        raise Unsolved("out of time")
    problem = cp.Problem(cp.Maximize(objective), constraints)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            problem.solve(
                cp.CLARABEL,
                time_limit=search.remaining_s,
                direct_solve_method="qdldl",  # one thread, so the same answer every time
                tol_gap_abs=1e-5,
                tol_gap_rel=1e-5,
                tol_feas=1e-7,
            )
    except (cp.SolverError, ValueError) as error:  # the latter for data that overflowed
        raise SolverFailure(f"Clarabel failed: {error}") from error
    if problem.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE) or not np.isfinite(problem.value):
        raise (
            Unsolved("out of time")
            if search.expired
            else SolverFailure(f"Clarabel ended as {problem.status}")
        )
