"""The tuned numbers of `auto`. They trade time against quality, and no rule or proof rests on them."""

from typing import NamedTuple

SEARCH_WORK = {1: 1e6, 20: 2e7, 100: 1.7e8, 300: 1.7e8, 800: 8e8, 10_000: 1.7e9}
"""The search's work by the number of devices. A unit is one arithmetic step on one link."""

BOUND_WORK = {1: 1e5, 20: 1e6, 100: 3e6, 300: 3e6, 800: 1.5e7, 10_000: 3e7}
"""The bound's work by the number of devices. A unit is one pair of a site and a device."""


class Params(NamedTuple):
    """A precision is the least gain that is pursued, as a share of the mean response time."""

    choice_work: float = 5e8  # in a real site, for a first choice among all the sites; see `site_choice`
    choice_time_share: float = 0.4
    heights: int = 24  # tried across the altitude band
    rounds: int = 30  # of the first cooling; later ones have a third as many
    hot: float = 0.018  # the first temperature, on the scale of `Solver._try_random_moves`
    limited_hot: float = 0.06  # the same under a link limit, where a move can lose a whole device's saving
    cold: float = 0.001  # the last
    move_precision: float = 3e-4  # coarse, since most moves are undone
    first_precision: float = 1e-4  # of the descent from the start
    last_precision: float = 1e-7  # of the descent that ends a cooling
    repair_rounds: int = 100  # the most in a replan
    repair_work: float = 0.005  # of each, as a share of the search's
    repair_gain: float = 1e-3  # a round that gains this share of the score earns two more
    restart_fraction: float = 0.7  # once this share of the UAVs has moved, a replan anneals like a first plan

    batch: int = 64  # moves drawn at once
    hop_share: float = 0.6  # of moves that stay nearby; the others jump to a badly served device
    climb_share: float = 0.3  # of moves that draw a new height
    probe_every: int = 3  # one move in this many probes, where that pays; the others keep the search varied
    probes: int = 40  # the random steps of such a move
    probe_step: float = 0.5  # their greatest standard deviation, as a share of the longest link
    group: int = 8  # the UAVs that settle after a move
    whole_fleet: int = 40  # a descent settles up to this many UAVs as one group,
    whole_fleet_links: int = 200_000  # if they have no more links than this

    settling_rounds: int = 12  # the most, after one move
    optimism: float = 3.0  # a move is given up if this many times its last round's gain would not save it
    stride: float = 1.6  # lengthens Weiszfeld's steps, which fall short
    steps: int = 2  # of Weiszfeld's, in a settling round
    held_steps: int = 8  # for a UAV whose relocation cost one round must earn back
    pushes: int = 4  # tries at moving a point clear of the other UAVs

    link_work: int = 12  # of reading one upload time
    move_work: int = 3000  # of setting up a move
    recentre_work: int = 300  # of setting up Weiszfeld's steps
    slice_work: float = 5e6  # between two looks at the clock
    move_work_limit: float = 3e7  # ends a move on a huge crowd in time for the next look

    speed_classes: int = 3  # into which the bound sorts the UAVs
    load_classes: int = 24  # into which it sorts the loads of a shared CPU
    multiplier_rounds: int = 64  # of its subgradient method
    softness: tuple[float, float] = (0.04, 0.004)  # the first and last, as shares of a UAV's ideal saving
    momentum: float = 0.7  # of the subgradient steps
    bound_tolerance: float = 1.001  # a cell that promises no more than this times the best is not split
    cell_work: int = 30  # of one cell of the quadtree, beside its devices
    most_pairs: int = 1_500_000  # of a site and a device, in memory at once
    bound_work_per_s: float = 1e7  # a cautious guess, to size the bound for a time limit


PARAMS = Params()
