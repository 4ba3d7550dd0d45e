"""The radio as tables, which compiled code can read. Every entry errs toward a worse link."""

from typing import NamedTuple

import numpy as np

from uavmec_ros.model.arrays import Floats, Ints
from uavmec_ros.model.scenario import Scenario

STEPS_PER_DB = 200
HEIGHTS = 16
COLUMNS = 2048
MOST_EXTRA_HEIGHTS = 128
LEVELS = (-100 * STEPS_PER_DB, 150 * STEPS_PER_DB)
"""The SNRs in the table. A link below them counts as unusable, and one above as no better."""


class LinkTable(NamedTuple):
    """A level is a ratio in steps of 1 / STEPS_PER_DB dB. A link's is its power's plus its gain's."""

    heights_m: Floats
    gain_levels: Ints  # (heights, columns), less LEVELS[0]; the last column is out of reach
    columns_per_root_m: float  # columns follow the root of the ground distance, so near ones are finer
    seconds_per_bit: Floats  # by level, over the whole band
    least_level: int


def level_of(ratio: Floats | float) -> Ints:
    return np.floor(10 * STEPS_PER_DB * np.log10(np.maximum(ratio, 1e-300))).astype(np.intp)


def tabulate(scenario: Scenario, reach_m: float, extra_heights_m: Floats) -> LinkTable:
    """For links of up to `reach_m`, level, from heights across the band and from `extra_heights_m`."""
    radio = scenario.radio
    heights_m = np.geomspace(*scenario.fleet.altitude_m, HEIGHTS).clip(*scenario.fleet.altitude_m)
    heights_m = np.union1d(heights_m, np.unique(extra_heights_m)[:MOST_EXTRA_HEIGHTS])
    # A power of two, so that a replan for slightly different devices reads the same table.
    columns_per_root_m = COLUMNS / np.sqrt(2 ** np.ceil(np.log2(2 * reach_m + 1)))
    ground_m = (np.arange(1, COLUMNS + 2) / columns_per_root_m) ** 2
    gain = radio.gain(ground_m, heights_m[:, None])
    gain[:, -1] = 0
    snr = 10 ** (np.arange(*LEVELS) / (10 * STEPS_PER_DB))
    return LinkTable(
        heights_m,
        level_of(gain) - LEVELS[0],
        float(columns_per_root_m),
        1 / radio.rate_bps(snr),
        max(int(level_of(radio.min_snr)) + 1 - LEVELS[0], 0),
    )
