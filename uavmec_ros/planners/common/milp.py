"""Write a mixed-integer linear program term by term, and solve it with HiGHS."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, sparse

from uavmec_ros.model.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Term:
    """`weights` × `variables`, as part of a block of constraints. The two broadcast.

    Their leading axes follow the block's rows, and any further axes are summed. With `rows`, each product
    goes to the row of the block that `rows` names for it.
    """

    variables: Ints
    weights: ArrayLike = 1.0
    rows: Ints | None = None


@dataclass(frozen=True, eq=False)
class Outcome:
    """Where HiGHS stopped.

    Attributes:
        values: The best solution, to be indexed with variables; None if it found none.
        least_cost: A proven limit on the cost; minus infinity if it has none.
    """

    values: Floats | None
    least_cost: float


class Program:
    """Minimise a cost over variables that are 0 or more. A variable is its column's number."""

    def __init__(self) -> None:
        self._costs: list[Floats] = []
        self._uppers: list[Floats] = []
        self._integers: list[Floats] = []
        self._entries: list[tuple[Floats, Ints, Ints]] = []
        self._row_lowers: list[Floats] = []
        self._row_uppers: list[Floats] = []

    def variables(
        self, shape: int | tuple[int, ...], *, most: ArrayLike = 1, cost: ArrayLike = 0, integer: bool = False
    ) -> Ints:
        """An array of new variables, each from 0 to `most`, with a `cost` for each unit."""
        first = sum(map(len, self._costs))
        for column, values in ((self._costs, cost), (self._uppers, most), (self._integers, integer)):
            column.append(np.broadcast_to(values, shape).astype(float).ravel())
        return first + np.arange(len(self._costs[-1])).reshape(shape)

    def at_most(self, limits: ArrayLike, *terms: Term) -> None:
        """Add a row for each entry of `limits`, which the sum of the `terms` must not exceed."""
        limits = np.asarray(limits, float)
        self._add_rows(np.full(limits.shape, -np.inf), limits, terms)

    def equal(self, values: ArrayLike, *terms: Term) -> None:
        """Add a row for each entry of `values`, which the sum of the `terms` must equal."""
        values = np.asarray(values, float)
        self._add_rows(values, values, terms)

    def solve(self, time_limit_s: float = math.inf, nodes: int | None = None, gap: float = 0.0) -> Outcome:
        """Stop at `time_limit_s`, after `nodes` of branching, or within a share `gap` of the optimum."""
        weights, rows, columns = map(np.concatenate, zip(*self._entries, strict=True))
        costs, row_lowers = np.concatenate(self._costs), np.concatenate(self._row_lowers)
        where = rows.astype(np.int32), columns.astype(np.int32)  # older HiGHS bindings take no other type
        matrix = sparse.csc_array((weights, where), shape=(len(row_lowers), len(costs)))
        result = optimize.milp(
            costs,
            integrality=np.concatenate(self._integers),
            bounds=optimize.Bounds(0, np.concatenate(self._uppers)),
            constraints=optimize.LinearConstraint(matrix, row_lowers, np.concatenate(self._row_uppers)),
            options={"node_limit": nodes, "time_limit": time_limit_s, "mip_rel_gap": gap},
        )
        least_cost = result.get("mip_dual_bound")
        return Outcome(result.x, -math.inf if least_cost is None else float(least_cost))

    def _add_rows(self, lowers: Floats, uppers: Floats, terms: tuple[Term, ...]) -> None:
        block = sum(map(len, self._row_lowers)) + np.arange(uppers.size).reshape(uppers.shape)
        for term in terms:
            if term.rows is None:
                summed_axes = max(term.variables.ndim - block.ndim, 0)
                rows = block.reshape(block.shape + (1,) * summed_axes)
            else:
                rows = block[term.rows]
            weights, rows, columns = np.broadcast_arrays(
                np.asarray(term.weights, float), rows, term.variables
            )
            self._entries.append((weights.ravel(), rows.ravel(), columns.ravel()))
        self._row_lowers.append(lowers.ravel())
        self._row_uppers.append(uppers.ravel())
