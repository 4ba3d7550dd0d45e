"""When each UAV is to arrive and to leave, as a linear program.

UAVs take turns in a fixed order, so of N UAVs, sortie k + N is flown by the same one as sortie k. There are
always n on station if sortie k + n arrives before sortie k leaves. The battery limits each stay, and the time
on the ground limits the next one's charge. All of that is linear in the times. Among the rotas that hold n,
the one is taken that serves most soonest, so a short run has the whole fleet.
"""

import math
from bisect import bisect_left
from dataclasses import dataclass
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
DEEP_SHARE = 0.9
"""A gap that leaves less than this share of the level costs double, so that gaps come one at a time."""
STAGGER_SHARE, MOST_STAGGER_S = 0.25, 60.0
"""Returns are apart by this share of what they are in a steady rotation, up to so many seconds."""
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


def steady_rota(cycle: Cycle, turns: Turns, level: int, most: Ints, until_s: float = math.inf) -> Rota:
    """Hold `level` UAVs on station, until `until_s` or without end, and have more while the batteries allow.

    Args:
        cycle: That of the sites.
        turns: The fleet.
        level: The number to hold.
        most: The number on station that a launch may make: in the first round, and in later ones.
        until_s: The end of the operation.
    """
    sorties = len(turns) * (ROUNDS if cycle.repeats else 1)
    if until_s < math.inf and level:
        counts = _counts(cycle, turns, level)
        enough = bisect_left(
            counts, until_s - TOLERANCE_S, key=lambda count: _longest(cycle, turns, level, count).end_s
        )
        if enough < len(counts):
            return _solved(cycle, turns, level, counts[enough], most, until_s)
    return _solved(cycle, turns, level, sorties, most)


def longest_hold_s(cycle: Cycle, turns: Turns, level: int) -> float:
    """Until when `level` UAVs can be on station with no gap, in up to MOST_ROUNDS."""
    counts = _counts(cycle, turns, level)
    unbroken = bisect_left(
        counts, True, key=lambda count: _longest(cycle, turns, level, count).gap_s > TOLERANCE_S
    )
    return max((_longest(cycle, turns, level, count).end_s for count in counts[:unbroken][-2:]), default=0.0)


def _counts(cycle: Cycle, turns: Turns, level: int) -> range:
    """The numbers of sorties that may be planned."""
    return range(max(level, turns.serving), len(turns) * (MOST_ROUNDS if cycle.repeats else 1) + 1)


def _longest(cycle: Cycle, turns: Turns, level: int, sorties: int) -> Rota:
    return _solved(cycle, turns, level, sorties, None, math.inf)


def _solved(
    cycle: Cycle, turns: Turns, level: int, sorties: int, most: Ints | None, until_s: float | None = None
) -> Rota:
    """With `until_s`, the last sorties stay as near to then as can be. Without `most`, only that counts."""
    size, sortie, program = len(turns), np.arange(sorties), Program()
    is_new, gap_cost = sortie >= turns.serving, GAP_COST * size
    worth = DISCOUNT ** (sortie / size) * (most is not None)
    lateness = worth * (1 + IMPATIENCE) + 2 * gap_cost * (sortie < level)
    arrive = program.variables(sorties, most=np.where(is_new, np.inf, 0), cost=lateness)
    leave = program.variables(sorties, most=until_s or np.inf, cost=-worth)
    _limit_stays(program, cycle, turns, arrive, leave)
    gaps = _hold(program, arrive, leave, level, gap_cost)
    ending = leave[sorties - level :] if until_s else leave[:0]
    end = program.variables(1, most=np.inf if len(ending) else 0, cost=-gap_cost / 4)
    program.at_most(np.zeros(len(ending)), Term(end.repeat(len(ending))), Term(ending, -1))
    if most is not None:
        _hold(program, arrive, leave, math.ceil(DEEP_SHARE * level) - 1, gap_cost)
        relieved = sortie - np.where(sortie < size, *most)
        capped = is_new & (relieved >= 0)
        program.at_most(np.zeros(capped.sum()), Term(leave[relieved[capped]]), Term(arrive[capped], -1))
        _stagger(program, cycle, leave[: sorties - len(ending)], size)
    values = program.solve().values
    if values is None:  # the end is too near for another sortie
        return _solved(cycle, turns, level, sorties, most)
    return Rota(values[arrive], values[leave], float(values[gaps].sum()), float(values[end[0]]))


def _limit_stays(program: Program, cycle: Cycle, turns: Turns, arrive: Ints, leave: Ints) -> None:
    """By the charge with which each sortie arrives, which its time on the ground has given it."""
    size, serving, sorties = len(turns), turns.serving, len(arrive)
    is_new = np.arange(sorties) >= serving
    least_s = min(LEAST_STAY_S, cycle.stay_s)
    fullest_s = np.where(is_new, cycle.stay_s, np.resize(turns.stay_s.clip(0), sorties))
    charge = program.variables(sorties, most=fullest_s)
    program.at_most(np.zeros(sorties), Term(leave), Term(arrive, -1), Term(charge, -1))
    program.at_most(-least_s * is_new, Term(arrive), Term(leave, -1))
    program.at_most(np.full(sorties - serving, -cycle.launch_stay_s), Term(charge[serving:], -1))

    first = np.arange(serving, min(size, sorties))
    program.at_most(-turns.ready_s[first], Term(arrive[first], -1))
    topped_up_s = turns.stay_s[first] - cycle.refill * turns.ready_s[first]
    program.at_most(topped_up_s, Term(charge[first]), Term(arrive[first], -cycle.refill))

    later = np.arange(size, sorties)
    before = later - size
    turnaround_s = cycle.transit_s + (cycle.swap_s or 0.0)
    program.at_most(np.full(len(later), -turnaround_s), Term(leave[before]), Term(arrive[later], -1))
    if cycle.swap_s is None:  # its charge is the last one, less the stay and the transit, plus the refill
        program.at_most(
            np.full(len(later), -cycle.transit_s * (1 + cycle.refill)),
            Term(charge[later]),
            Term(charge[before], -1),
            Term(arrive[before], -1),
            Term(leave[before], 1 + cycle.refill),
            Term(arrive[later], -cycle.refill),
        )


def _hold(program: Program, arrive: Ints, leave: Ints, level: int, cost: float) -> Ints:
    """Have each sortie relieved by the one `level` later. Returns variables for how late each one is."""
    count = max(len(arrive) - level, 0) if level > 0 else 0
    gaps = program.variables(count, most=np.inf, cost=cost)
    program.at_most(
        np.zeros(count), Term(arrive[len(arrive) - count :]), Term(leave[:count], -1), Term(gaps, -1)
    )
    return gaps


def _stagger(program: Program, cycle: Cycle, leave: Ints, size: int) -> None:
    """Spread the returns, so that service steps down gently and the pads are not crowded."""
    if cycle.repeats and len(leave) > 1:
        apart_s = min(STAGGER_SHARE * cycle.period_s / size, MOST_STAGGER_S)
        crowding = program.variables(len(leave) - 1, most=np.inf, cost=size)
        program.at_most(
            np.full(len(crowding), -apart_s), Term(leave[:-1]), Term(leave[1:], -1), Term(crowding, -1)
        )
