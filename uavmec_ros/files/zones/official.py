"""What EUROCAE's ED-269 and ED-318 say of a UAS geographical zone: its name, its force and its heights.

When in doubt, the reading that closes more airspace is taken.
"""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Any

from uavmec_ros.files.zones.drawn import NO_CEILING, NO_FLOOR, Level
from uavmec_ros.model.arrays import FOOT_M

UNLIMITED_M = 9_000.0
"""Files give 9999 or 99999 for a zone with no ceiling."""
UNITS_M = {"m": 1.0, "ft": FOOT_M}
REFERENCES = {"AGL": "AGL", "SFC": "AGL", "GND": "AGL", "AMSL": "AMSL", "MSL": "AMSL", "WGS84": "WGS84"}

_UNIT_KEY = re.compile("uom|unit", re.IGNORECASE)


def zone_name(properties: Mapping[str, Any]) -> str:
    """Its identifier and its name, of which ED-318 has one for each language."""
    name = properties.get("name") or properties.get("Name") or properties.get("NAME")
    if name and isinstance(name, list):
        name = name[0].get("text") if isinstance(name[0], dict) else name[0]
    parts = (properties.get("identifier"), name)
    return " ".join(dict.fromkeys(str(part).strip()[:60] for part in parts if isinstance(part, str | int)))


def not_in_force(properties: Mapping[str, Any], now: datetime) -> str | None:
    """Why not: "advisory" or "expired". One that applies later, or only at times, is in force."""
    if properties.get("restriction", properties.get("type")) == "NO_RESTRICTION":
        return "advisory"
    periods = properties.get("limitedApplicability") or properties.get("applicability")
    periods = periods if isinstance(periods, list) else [periods]
    return "expired" if periods and all(_is_over(period, now) for period in periods) else None


def levels(volume: Mapping[str, Any]) -> tuple[Level, Level]:
    """The floor and the ceiling of an ED-269 volume or an ED-318 layer.

    Both standards have metres as the default unit. A limit that cannot be understood is no limit.
    """
    unit_m = unit_of(volume)

    def level(side: str, none: Level) -> Level:
        value = volume.get(f"{side}Limit", volume.get(side))
        reference = REFERENCES.get(
            str(volume.get(f"{side}VerticalReference", volume.get(f"{side}Reference"))).upper()
        )
        if not (reference and unit_m) or isinstance(value, bool):
            return none
        with suppress(TypeError, ValueError, OverflowError):
            if math.isfinite(metres := float(value) * unit_m):
                return Level(metres, reference)
        return none

    floor, ceiling = level("lower", NO_FLOOR), level("upper", NO_CEILING)
    return floor, NO_CEILING if ceiling.metres >= UNLIMITED_M else ceiling


def unit_of(volume: Mapping[str, Any]) -> float | None:
    """In metres; None if it is not known."""
    units = {str(value).lower() for key, value in volume.items() if value and _UNIT_KEY.search(key)} or {"m"}
    return UNITS_M.get(units.pop()) if len(units) == 1 else None


def _is_over(period: Any, now: datetime) -> bool:
    if not isinstance(period, dict) or str(period.get("permanent")).upper() in ("YES", "TRUE"):
        return False
    try:
        end = datetime.fromisoformat(period["endDateTime"])
        if end.tzinfo is None:  # in any time zone, and to the end of a day that has no time
            end = end.replace(tzinfo=UTC) + timedelta(days=2)
        return end < now
    except (KeyError, TypeError, ValueError, OverflowError):
        return False
