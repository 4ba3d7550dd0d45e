"""Buildings' heights, from a survey's numbers or from OpenStreetMap's tags."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from uavmec_ros.model.arrays import FOOT_M, Floats, Mask

LEVEL_M = 3.0
"""The height of a storey, as OpenStreetMap's renderers take it."""
USUAL_HEIGHT_M = 15.0
"""Guessed if no building in the file has a height: five storeys."""
GUESS_QUANTILE = 0.75
"""Of the known heights. A guess that is too high costs a link, and one that is too low an aircraft."""
TALLEST_M = 1000.0

HEIGHT = ("height", "height_m", "building_height", "bldg_height", "measuredheight", "est_height", "hgt")
MIN_HEIGHT = ("min_height", "min_height_m", "building_min_height")
LEVELS = ("building_levels", "levels", "num_floors", "floors", "storeys", "stories")
MIN_LEVEL = ("building_min_level", "min_level", "min_floor")

_NUMBER = r"\d+(?:[.,]\d*)?|[.,]\d+"
_METRES = re.compile(rf"({_NUMBER}) *(?:m|met(?:er|re)s?)?")
_FEET = re.compile(rf"""({_NUMBER}) *(?:'|ft|feet|foot)(?: *({_NUMBER}) *(?:"|''|in))?""")
_OTHER_TAG = re.compile(r'"([^"]+)"=>"([^"]*)"')

Columns = Mapping[str, Sequence[Any]]


class Heights(NamedTuple):
    """Above the ground, and where each came from."""

    top_m: Floats
    bottom_m: Floats
    from_levels: Mask
    guessed: Mask
    is_part: Mask


def heights_of(columns: Columns, count: int) -> Heights:
    """Of `count` buildings: as stated, or else by their storeys, or else guessed from the others."""
    columns = _plain(columns, count)

    def first_of(names: Sequence[str]) -> Floats:
        values = np.full(count, np.nan)
        for name in filter(columns.__contains__, names):
            values = np.where(np.isnan(values), list(map(metres, columns[name])), values)
        return values

    stated_m = first_of(HEIGHT)
    by_levels_m = LEVEL_M * (first_of(LEVELS) + np.nan_to_num(first_of(["roof_levels"])))
    top_m = np.where(np.isnan(stated_m), by_levels_m, stated_m)
    guessed = np.isnan(top_m)
    bottom_m = first_of(MIN_HEIGHT)
    bottom_m = np.nan_to_num(np.where(np.isnan(bottom_m), LEVEL_M * first_of(MIN_LEVEL), bottom_m))
    guess_m = USUAL_HEIGHT_M if guessed.all() else np.quantile(top_m[~guessed], GUESS_QUANTILE)
    top_m[guessed] = np.maximum(guess_m, bottom_m[guessed] + LEVEL_M)
    bottom_m[bottom_m >= top_m] = 0
    is_part = [
        str(tag).lower() not in ("none", "nan", "no", "")
        for tag in columns.get("building_part", [""] * count)
    ]
    return Heights(top_m, bottom_m, np.isnan(stated_m) & ~guessed, guessed, np.array(is_part))


def metres(value: Any) -> float:
    """A height such as `12.13 m`, `12,5` or `40'`; the greatest of `9;12`; or else NaN."""
    found = [0.0]
    for part in re.split(r";|(?<=\d) *- *(?=\d)", str(value).lower()):
        if match := _METRES.fullmatch(part.strip()):
            found.append(_number(match[1]))
        elif match := _FEET.fullmatch(part.strip()):
            found.append(FOOT_M * (_number(match[1]) + _number(match[2] or "0") / 12))
    return max(found) if 0 < max(found) <= TALLEST_M else np.nan


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def _plain(columns: Columns, count: int) -> Columns:
    """With names in lower case and `_` for `:`, and with a column for each of GDAL's `other_tags`."""
    plain: dict[str, Any] = {_key(name): values for name, values in columns.items()}
    unpacked: dict[str, list[Any]] = {}
    for row, tags in enumerate(plain.get("other_tags", ())):
        for name, value in _OTHER_TAG.findall(str(tags)):
            unpacked.setdefault(_key(name), [None] * count)[row] = value
    return unpacked | plain


def _key(name: str) -> str:
    return re.sub(r"[: ]", "_", name.strip().lower())
