"""The errors that users see."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

Key = tuple[str | int, ...]


class UavMecError(Exception):
    """An error whose message is meant for the user, with no traceback."""


class InputError(UavMecError, ValueError):
    """A file, message or argument that cannot be used.

    `key` leads to the value at fault, as in `("fleet", "pads", 2)`. `source` says where it came
    from, as in `"park.yaml:12"`.
    """

    def __init__(self, cause: str, key: Key = (), source: str = "") -> None:
        super().__init__(cause, key, source)
        self.cause, self.key, self.source = cause, key, source

    def __str__(self) -> str:
        path = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in self.key)
        return ": ".join(part for part in (self.source, path.removeprefix("."), self.cause) if part)


class PlanningError(UavMecError):
    """A planner failed, or proposed a plan that breaks a rule."""


@contextmanager
def under(*key: str | int) -> Iterator[None]:
    """Prefix `key` to any InputError that does not yet name its source."""
    try:
        yield
    except InputError as error:
        if error.source:
            raise
        raise InputError(error.cause, (*key, *error.key)) from None


def suggest(word: object, known: Iterable[str]) -> str:
    """The end of an error message: the nearest of the `known` words, or all of them."""
    known = list(known)
    nearest = difflib.get_close_matches(str(word).lower(), known, n=1)
    return f"did you mean '{nearest[0]}'?" if nearest else f"expected one of: {', '.join(known)}"


def counted(count: int, noun: str) -> str:
    """`1 row`, or `1,200 rows`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def few(names: Iterable[str], most: int = 3) -> str:
    """The first names of a list that may be long."""
    names = list(names)
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest
