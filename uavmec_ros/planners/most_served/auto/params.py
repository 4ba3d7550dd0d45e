"""The tuned numbers of `auto`. They set its speed and quality; validity and the bounds hold for any."""

from typing import NamedTuple

WORK_BY_DEVICES = {0: 5e6, 30: 2e7, 300: 7e7, 1000: 3.2e8, 10_000: 8e8, 100_000: 3e9}
"""The work of a plan from scratch. A unit is about one look at one device; the numbers that the search and
the bound add to their `work` are the rough costs of their steps in that unit."""


class Params(NamedTuple):
    """Temperatures and costs are in devices served. A share of work is of that for a plan from scratch."""

    # The stages
    launch_share: float = 0.03  # of the work, for the UAVs' first positions
    first_share: float = 0.1  # for a short annealing, so that a time limit soon has a good plan
    bound_share: float = 0.5  # at most, for the Lagrangian bound
    repair_share: float = 0.015  # for a replan
    slight_change: float = 0.05  # a replan that loses or gains a larger share of the service goes on
    close_gap: float = 0.01  # a bound within this share of the plan is not worth more work
    max_hold_devices: int = 2000  # up to here, `hold` is quick enough to be run as a check
    slice_work: float = 2e6  # between two readings of the clock
    launch_work: float = 1e5  # at most, for each UAV's first position under a time limit

    # Cooling
    rounds: int = 20  # of a full annealing; each adds to the plan's history
    repair_rounds: int = 3
    hot: float = 1.2
    repair_hot: float = 0.25  # cool enough to keep the earlier plan's shape
    cold: float = 0.1
    usual_devices: float = 50.0  # for each UAV; first temperatures scale with the root of the true number
    min_scale: float = 0.6  # but by no less than this, so that UAVs with few devices still move

    # Moves
    heights: int = 12  # tried across the altitude band
    jump_chance: float = 0.12  # that a UAV jumps to a device, in place of a step
    jump_rivals: int = 3  # random UAVs, of which one jumps instead if it serves fewer
    waiting_chance: float = 0.7  # that a jump looks for a device that is unserved
    waiting_draws: int = 30  # before it takes any device
    overhead_chance: float = 0.5  # that a jump ends right above its device, not a step away
    step_decades: float = 1.7  # steps are log-uniform, from the UAV's reach down by this many powers of ten
    min_reach_separations: float = 3.0  # that reach counts as no less, so that a UAV can pass another
    climb_chance: float = 0.15  # of a new height
    return_chance: float = 0.1  # of going back to the earlier plan's position
    best_cap_devices: float = 2.0  # over a server's devices + 1: the chance of a search for its best load cap
    cap_chance: float = 0.22  # that any other step also changes the cap, by about a task
    from_load_chance: float = 0.25  # that this change starts from the load, not from the old cap
    raise_chance: float = 0.6  # that this task is added, not taken off
    handover_cost: float = 0.06  # for each device that leaves its earlier server
    relocation_cost: float = 0.6  # for a UAV that leaves its earlier position
    distance_cost: float = 0.35  # at most, on top; the two stay under 1, so one more device pays for any move

    # The bounds. A patch is a square of about a third of a UAV's range.
    capacity_classes: int = 16  # CPU speeds, to which UAVs are rounded up for the capacity bound
    lagrangian_classes: int = 4  # the same for the Lagrangian bound, where each has cells of its own
    patches_in_range: float = 3.0
    load_spread: float = 0.1  # loads are cut into intervals only if allowances differ by this share
    load_weight: float = 4.0  # an interval's relative width counts as this many patches
    finest: float = 0.03  # in patches; a narrower cell is not cut
    contender: float = 0.8  # nor is one with less than this share of its group's best value
    shortlist: int = 100  # the leading cells are picked from this many times as many
    splits: int = 3  # of the best cells, in each round
    batch_per_uav: int = 8  # cells in each split
    batch_limits: tuple[int, int] = (120, 1000)  # on that number
    round_work: float = 6e7  # the batch shrinks where a round would take more
    min_batch: int = 8  # but no further than this
    steps: int = 8  # of the multipliers, in each round
    step_batches: int = 8  # each step looks at this many batches of cells
    smoothing: float = 0.045  # in round 1, a cell this share below the best gets 1/e of its weight
    smoothing_decay: float = 0.7  # it falls with this power of the round, as does the step size
    min_smoothing: float = 0.002
    momentum: float = 0.85  # of the steps
    damping: float = 0.2  # added to each device's count of servers, so that 0 has a logarithm
    max_gradient: float = 2.0  # keeps one step from wiping a multiplier out
    min_multiplier: float = 1e-3  # steps multiply, so one could not recover from 0


PARAMS = Params()
