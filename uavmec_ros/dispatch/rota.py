"""When each UAV is to arrive and to leave, as a linear program.

UAVs take turns in a fixed order, so of N UAVs, sortie k + N is flown by the same one as sortie k. There are
always n on station if sortie k + n arrives before sortie k leaves. The battery limits each stay, and the time
on the ground limits the next one's charge. All of that is linear in the times. Among the rotas that hold n,
the one is taken that serves most soonest, so a short run has the whole fleet.
"""

import math
from bisect import bisect_left
from dataclasses import dataclass
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from uavmec_ros.dispatch.cycle import LEAST_STAY_S, Cycle
from uavmec_ros.model.arrays import Floats, Ints
from uavmec_ros.planners.common.milp import Program, Term

ROUNDS = 3
"""Each UAV's sorties that are planned, if the operation has no end."""
MOST_ROUNDS = 8
"""An operation that takes more is planned as if it had no end."""
DISCOUNT = 0.5
"""A second on station is worth this share of one a round earlier."""
IMPATIENCE = 0.1
"""What a second's wait for take-off costs, against a second on station."""
GAP_COST = 100.0
"""For each UAV of the fleet: what a second with one too few on station costs. It outweighs all the rest."""
END_SHARE = 0.25
"""A second more at the operation's end is worth this share of that, so no gap is made to get there."""
DEEP_SHARE = 0.9
"""A gap that leaves less than this share of the level costs double, so that gaps come one at a time."""
STAGGER_SHARE = 0.25
"""Returns are apart by this share of what they are in a steady rotation, up to MOST_STAGGER_S."""
MOST_STAGGER_S = 60.0
MOST_TURNS = 100
"""How long a larger fleet can hold a level is found from a sample of this many, which is far quicker."""
COUNTS_TRIED = 20
"""How many numbers of sorties are tried for the one that lasts longest."""
TOLERANCE_S = 1.0


@dataclass(frozen=True, eq=False)
class Turns:
    """The UAVs in the order of their turns: first those with a site, by the end of their stay.

    Attributes:
        serving: How many have a site.
        ready_s: The earliest that each can be on station, from now. It is 0 for those with a site.
        stay_s: How long it could then stay. That may be less than it needs to take off, or negative.
    """

    serving: int
    ready_s: Floats
    stay_s: Floats

    def __len__(self) -> int:
        return len(self.ready_s)

    def sample(self, count: int) -> "Turns":
        """`count` of them, evenly spread."""
        kept = np.arange(count) * len(self) // count
        return Turns(int(np.sum(kept < self.serving)), self.ready_s[kept], self.stay_s[kept])


class Rota(NamedTuple):
    """Sortie k is flown by turn k modulo their number. Times count from now.

    Attributes:
        gap_s: The time on station that the level lacks in all.
        end_s: The time at which the first of the last sorties leaves, and so the level is lost.
    """

    arrive_s: Floats
    leave_s: Floats
    gap_s: float
    end_s: float


class Ceiling(NamedTuple):
    """The most UAVs on station that a take-off may make: in the first round of sorties, and in later ones."""

    first: int
    later: int


def steady_rota(cycle: Cycle, turns: Turns, level: int, ceiling: Ceiling, until_s: float = math.inf) -> Rota:
    """Hold `level` UAVs on station, until `until_s` or without end, and more while the batteries allow."""
    if until_s < math.inf and level:
        sorties = _sorties_to_reach(cycle, turns, level, until_s)
        if sorties is not None:
            return _rota_until(cycle, turns, level, ceiling, until_s, sorties)
    rota = _RotaProgram(cycle, turns, level, len(turns) * (ROUNDS if cycle.repeats else 1), ceiling).solve()
    assert rota is not None, "without an end, any sortie can be put off"
    return rota


def _rota_until(
    cycle: Cycle, turns: Turns, level: int, ceiling: Ceiling, until_s: float, sorties: int
) -> Rota:
    """With as many of the `sorties` as fit: the end may be too near for another stay."""

    @cache
    def solved(count: int) -> Rota | None:
        return _RotaProgram(cycle, turns, min(level, count), count, ceiling, until_s).solve()

    if solved(sorties) is None:
        counts = range(sorties, turns.serving - 1, -1)
        sorties = counts[bisect_left(counts, True, key=lambda count: solved(count) is not None)]
    rota = solved(sorties)
    assert rota is not None, "those that serve can always leave"
    return rota


def longest_hold_s(cycle: Cycle, turns: Turns, level: int) -> float:
    """Until when `level` UAVs can be on station with no gap, in up to MOST_ROUNDS."""
    return _peak(cycle, turns, level).end_s


class _Peak(NamedTuple):
    sorties: int
    end_s: float


def _peak(cycle: Cycle, turns: Turns, level: int) -> _Peak:
    """The number of sorties with which the `level` lasts longest, with no gap.

    More of them last longer, up to a point. In the round before gaps open, they cost more than they give.
    """
    if len(turns) > MOST_TURNS:
        scale = len(turns) / MOST_TURNS
        sorties, end_s = _peak(cycle, turns.sample(MOST_TURNS), math.ceil(level * MOST_TURNS / len(turns)))
        return _Peak(round(sorties * scale), end_s)
    longest = partial(_longest, cycle, turns, level)
    counts = _counts(cycle, turns, level)
    unbroken = counts[: bisect_left(counts, True, key=lambda count: longest(count).gap_s > TOLERANCE_S)]
    last_round = unbroken[-len(turns) :]
    tried = last_round[:: -math.ceil(len(turns) / COUNTS_TRIED)]
    peaks = [_Peak(count, longest(count).end_s) for count in tried]
    return max(peaks, key=lambda peak: peak.end_s, default=_Peak(0, 0.0))


def _sorties_to_reach(cycle: Cycle, turns: Turns, level: int, until_s: float) -> int | None:
    """The fewest with which the `level` lasts until then, or else those that leave it least short.

    None if the end is beyond MOST_ROUNDS.
    """
    longest = cache(partial(_longest, cycle, turns, level))

    def reaches(count: int) -> bool:
        return longest(count).end_s >= until_s - TOLERANCE_S

    def lacking_s(count: int) -> float:
        return longest(count).gap_s + level * max(until_s - longest(count).end_s, 0)

    counts = _counts(cycle, turns, level)
    peak = max(_peak(cycle, turns, level).sorties, counts.start)
    if peak in counts and reaches(peak):
        counts = range(counts.start, peak + 1)
    first = bisect_left(counts, True, key=reaches)
    return min(counts[first], peak, key=lacking_s) if first < len(counts) else None


def _counts(cycle: Cycle, turns: Turns, level: int) -> range:
    """The numbers of sorties that may be planned."""
    return range(max(level, turns.serving), len(turns) * (MOST_ROUNDS if cycle.repeats else 1) + 1)


def _longest(cycle: Cycle, turns: Turns, level: int, sorties: int) -> Rota:
    """The rota in which these `sorties` hold the `level` for longest."""
    rota = _RotaProgram(cycle, turns, level, sorties, ceiling=None, until_s=math.inf).solve()
    assert rota is not None, "without an end, any sortie can be put off"
    return rota


class _RotaProgram:
    """The variables are each sortie's arrival, its departure, and the stay that its charge allows.

    With `until_s`, the last sorties stay as near to then as can be, or as long as they can if it is infinite.
    With None, they are only as far ahead as is planned. Without a `ceiling`, only the end and the gaps count.
    """

    def __init__(
        self,
        cycle: Cycle,
        turns: Turns,
        level: int,
        sorties: int,
        ceiling: Ceiling | None,
        until_s: float | None = None,
    ) -> None:
        self._cycle = cycle
        self._turns = turns
        self._program = program = Program()
        self._sortie = sortie = np.arange(sorties)
        self._is_new = sortie >= turns.serving
        self._gap_cost = GAP_COST * len(turns)

        worth = DISCOUNT ** (sortie / len(turns)) if ceiling else np.zeros(sorties)
        opens_level = sortie < level  # nobody holds its place until it comes
        lateness = worth * (1 + IMPATIENCE) + 2 * self._gap_cost * opens_level
        self._arrive = program.variables(sorties, most=np.where(self._is_new, np.inf, 0), cost=lateness)
        self._leave = program.variables(sorties, most=until_s or np.inf, cost=-worth)
        self._limit_stays()
        self._gaps = self._hold(level)
        last = level if until_s else 0
        self._end = self._last_long(last)
        if ceiling:
            self._hold(math.ceil(DEEP_SHARE * level) - 1)
            self._keep_under(ceiling)
            self._stagger(self._leave[: sorties - last])

    def solve(self) -> Rota | None:
        values = self._program.solve().values
        if values is None:
            return None
        gap_s = float(values[self._gaps].sum())
        return Rota(values[self._arrive], values[self._leave], gap_s, values[self._end].item())

    def _limit_stays(self) -> None:
        """By the charge with which each sortie arrives, which its time on the ground has given it."""
        cycle, turns, program = self._cycle, self._turns, self._program
        arrive, leave = self._arrive, self._leave
        sorties = len(arrive)
        fullest_s = np.where(self._is_new, cycle.stay_s, np.resize(turns.stay_s.clip(0), sorties))
        charge = program.variables(sorties, most=fullest_s)
        program.at_most(np.zeros(sorties), Term(leave), Term(arrive, -1), Term(charge, -1))
        self._space(arrive, leave, np.where(self._is_new, min(LEAST_STAY_S, cycle.stay_s), 0.0))
        at_launch = charge[self._is_new]
        program.at_most(np.full(len(at_launch), -cycle.launch_stay_s), Term(at_launch, -1))

        first = self._sortie[turns.serving : len(turns)]
        program.at_most(-turns.ready_s[first], Term(arrive[first], -1))
        topped_up_s = turns.stay_s[first] - cycle.refill * turns.ready_s[first]
        program.at_most(topped_up_s, Term(charge[first]), Term(arrive[first], -cycle.refill))

        later = self._sortie[len(turns) :]
        before = later - len(turns)  # the same UAV's last sortie
        self._space(leave[before], arrive[later], cycle.transit_s + (cycle.swap_s or 0.0))
        if cycle.swap_s is None:  # its charge is the last one, less the stay and the transit, plus the refill
            program.at_most(
                np.full(len(later), -cycle.transit_s * (1 + cycle.refill)),
                Term(charge[later]),
                Term(charge[before], -1),
                Term(arrive[before], -1),
                Term(leave[before], 1 + cycle.refill),
                Term(arrive[later], -cycle.refill),
            )

    def _hold(self, level: int) -> Ints:
        """Have each sortie relieved by the one `level` later. Returns variables for how late each one is."""
        reliefs = self._arrive[level:] if level > 0 else self._arrive[:0]
        count = len(reliefs)
        gaps = self._program.variables(count, most=np.inf, cost=self._gap_cost)
        self._program.at_most(np.zeros(count), Term(reliefs), Term(self._leave[:count], -1), Term(gaps, -1))
        return gaps

    def _last_long(self, count: int) -> Ints:
        """Reward the last `count` sorties for staying. Returns a variable for when the first one leaves."""
        end = self._program.variables(1, most=np.inf if count else 0, cost=-END_SHARE * self._gap_cost)
        self._space(end.repeat(count), self._leave[len(self._leave) - count :])
        return end

    def _keep_under(self, ceiling: Ceiling) -> None:
        relieved = self._sortie - np.where(self._sortie < len(self._turns), ceiling.first, ceiling.later)
        waits = self._is_new & (relieved >= 0)
        self._space(self._leave[relieved[waits]], self._arrive[waits])

    def _stagger(self, leave: Ints) -> None:
        """Spread the returns, so that service steps down gently and the pads are not crowded."""
        if not self._cycle.repeats or len(leave) < 2:
            return
        size = len(self._turns)
        apart_s = min(STAGGER_SHARE * self._cycle.period_s / size, MOST_STAGGER_S)
        crowding = self._program.variables(len(leave) - 1, most=np.inf, cost=size)
        limits = np.full(len(crowding), -apart_s)
        self._program.at_most(limits, Term(leave[:-1]), Term(leave[1:], -1), Term(crowding, -1))

    def _space(self, earlier: Ints, later: Ints, by_s: float | Floats = 0.0) -> None:
        """Each of the times `later` is at least `by_s` after its own of `earlier`."""
        self._program.at_most(np.zeros(len(later)) - by_s, Term(earlier), Term(later, -1))
