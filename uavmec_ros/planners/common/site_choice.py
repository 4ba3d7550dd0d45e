"""Choose among all the sites of a gridded link table at once, with no regard for the servers' capacity.

Among buildings or hills, the best place for a group of devices may be far from them, and no better for being
near to another good one. A search that moves UAVs step by step seldom finds it, so it starts from these.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix

from uavmec_ros.model.arrays import Floats, Ints
from uavmec_ros.planners.common.budget import Budget
from uavmec_ros.planners.common.link_table import LinkTable

STEP_WORK = 30_000
"""The cost of a step beside that of the links which it looks at. A unit of work is one such look."""
SHAKEN = 2
"""After each descent, this many of the chosen sites are replaced at random."""
PATIENCE = 40
"""A search ends after this many shakes, or a hundred times as many swaps of a cover, that gain nothing."""


class SiteLinks(NamedTuple):
    """The usable links to UAVs. A *site* here is a cell of the grid with one of its antennas."""

    site: Ints
    device: Ints
    upload_s: Floats
    table: LinkTable

    @classmethod
    def of(cls, table: LinkTable, xy: Floats) -> "SiteLinks":
        """`xy` are the positions of the table's devices."""
        antennas = table.site_z.shape[2]
        columns, rows = table.antennas[["columns", "rows"]][0].tolist()
        steps = table.site_gain_steps[:, : antennas * columns * rows] + table.devices["power_steps"][:, None]
        device, entry = np.nonzero(steps >= table.min_step)
        s_per_bit = table.s_per_bit.take(steps[device, entry].astype(np.intp), mode="clip")
        antenna, column, row = np.unravel_index(entry, (antennas, columns, rows))
        corner = xy - np.column_stack([table.devices["window_east_m"], table.devices["window_north_m"]])
        first_cell = np.rint((corner - [table.west_m, table.south_m]) / table.cell_m).astype(np.intp)
        column, row = column + first_cell[device, 0], row + first_cell[device, 1]
        own = table.has_own_site()[column, row]
        site = np.ravel_multi_index((column, row, antenna), table.site_z.shape)
        return cls(site[own], device[own], (table.devices["task_bits"][device] * s_per_bit)[own], table)

    def matrix(self, values: Floats) -> csr_matrix:
        """Sites by devices, with those of `values`, one for each link, that are above 0."""
        kept = values > 0
        shape = self.table.site_z.size, len(self.table.devices)
        return csr_matrix((values[kept], (self.site[kept], self.device[kept])), shape)

    def positions(self, sites: Ints) -> Floats:
        column, row, antenna = np.unravel_index(sites, self.table.site_z.shape)
        x, y = self.table.sites[column, row].T
        return self.table.positions(x, y, antenna)


def most_valuable(values: csr_matrix, count: int, budget: Budget, rng: np.random.Generator) -> Ints:
    """Up to `count` sites that are worth the most, if each device counts with its best of `values`.

    This is the p-median problem, solved by Teitz and Bart's interchange from a greedy start, with shaking.
    """
    useful = np.flatnonzero(np.diff(values.indptr))
    values = values[useful]
    count = min(count, len(useful))
    chosen = np.zeros(count, np.intp)
    offers = np.zeros((count + 1, values.shape[1]))  # of each chosen site, and of none

    def put(place: int, site: int) -> None:
        chosen[place] = site
        offers[place] = values[site].toarray()

    def improve(place: int) -> bool:
        budget.spend(STEP_WORK + values.nnz)
        others = np.delete(offers, place, axis=0).max(axis=0)
        gains = np.add.reduceat(np.maximum(values.data - others[values.indices], 0), values.indptr[:-1])
        better = gains.max() > np.maximum(offers[place] - others, 0).sum() * (1 + 1e-9)
        if better:
            put(place, int(gains.argmax()))
        return bool(better)

    for place in range(count):
        improve(place)
    best, best_total, stalled = chosen.copy(), offers.max(axis=0).sum(), 0
    while count and stalled < PATIENCE and not budget.exhausted:
        place = settled = 0
        while settled < count and not budget.exhausted:
            settled = 1 if improve(place) else settled + 1
            place = (place + 1) % count
        stalled += 1
        if (total := offers.max(axis=0).sum()) > best_total:
            best, best_total, stalled = chosen.copy(), total, 0
        for place, site in enumerate(rng.permutation(best).tolist()):
            put(place, int(rng.integers(len(useful))) if place >= count - SHAKEN else site)
    return useful[np.unique(best)]


def smallest_cover(reach: csr_matrix, most: int, budget: Budget, rng: np.random.Generator) -> Ints:
    """Few sites that between them `reach` every device that any does; or else `most` that reach many.

    A greedy cover is made smaller by row weighting (Gao, Yao, Weise and Li, 2015): one site is swapped at a
    time, and a device weighs more for each step that it is left out.
    """
    reach = reach.astype(bool).astype(float)
    by_device = reach.T.tocsr()
    wanted = np.diff(by_device.indptr) > 0
    weights = np.ones(len(wanted))
    covers = np.zeros(len(wanted), np.intp)
    chosen: list[int] = []

    def devices_of(site: int) -> Ints:
        return reach.indices[reach.indptr[site] : reach.indptr[site + 1]]

    def add(left_out: Ints, barred: int | None = None) -> None:
        """The site that gains most, of those that reach one of `left_out` that is drawn at random."""
        links = by_device[left_out]
        budget.spend(3 * STEP_WORK + links.nnz)
        gains = links.T @ weights[left_out]
        sites = links[rng.integers(len(left_out))].indices if barred is not None else np.arange(len(gains))
        chosen.append(int(sites[np.argmax(gains[sites] * (sites != barred) + rng.random(len(sites)) / 2)]))
        covers[devices_of(chosen[-1])] += 1

    def drop(spared: int) -> int:
        """The site that loses least, other than the `spared` newest."""
        alone = weights * (covers == 1)
        losses = [alone[devices_of(site)].sum() for site in chosen[: len(chosen) - spared]]
        site = chosen.pop(int(np.argmin(losses)))
        covers[devices_of(site)] -= 1
        return site

    while len(left_out := np.flatnonzero(wanted & (covers == 0))) and len(chosen) < most:
        add(left_out)
    best, best_rank, stalled = list(chosen), (len(left_out), len(chosen)), 0
    while len(chosen) > 1 and stalled < 100 * PATIENCE and not budget.exhausted:
        dropped = drop(spared=1 if len(left_out) else 0)
        if len(left_out):
            add(np.flatnonzero(wanted & (covers == 0)), barred=dropped)
        left_out = np.flatnonzero(wanted & (covers == 0))
        weights[left_out] += 1
        stalled += 1
        if (len(left_out), len(chosen)) < best_rank:
            best, best_rank, stalled = list(chosen), (len(left_out), len(chosen)), 0
    return np.array(best, np.intp)
