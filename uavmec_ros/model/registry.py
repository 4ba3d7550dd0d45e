"""Radios, objectives and planners by name: ours, and those that other packages add."""

import logging
from collections.abc import Callable, Iterable
from functools import cached_property
from importlib import metadata
from typing import Any, Generic, TypeVar

from uavmec_ros.model.errors import InputError
from uavmec_ros.model.settings import one_of

T = TypeVar("T")


class Registry(Generic[T]):
    """Things of one kind, each under a name of its own.

    Args:
        group: The entry-point group in which installed packages list theirs.
        name_of: Gives a thing's name, and raises TypeError for a thing of another kind.
        ours: Gives the built-in ones. It is called on first use, so it may import late.
    """

    def __init__(self, group: str, name_of: Callable[[Any], str], ours: Callable[[], Iterable[T]]) -> None:
        self._group = group
        self._name_of = name_of
        self._ours = ours
        self._installed_are_loaded = False

    def add(self, thing: T) -> None:
        """Raises InputError if something else has its name."""
        name = self._name_of(thing)
        if self._things.setdefault(name, thing) is not thing:
            raise InputError(f"the name '{name}' is taken")

    def find(self, name: object) -> T:
        """The thing of that name. Raises InputError, with the nearest name, if there is none."""
        if isinstance(name, str) and name in self._things:
            return self._things[name]
        return self._things[one_of(*self.names())(name)]

    def names(self) -> list[str]:
        """Every name, ours first."""
        self._load_installed()
        return list(self._things)

    def all(self) -> list[T]:
        return [self._things[name] for name in self.names()]

    @cached_property
    def _things(self) -> dict[str, T]:
        return {self._name_of(thing): thing for thing in self._ours()}

    def _load_installed(self) -> None:
        if self._installed_are_loaded:
            return
        self._installed_are_loaded = True
        for entry in metadata.entry_points(group=self._group):
            try:
                self.add(entry.load())
            except Exception as error:  # another package's fault must not take ours down
                logging.getLogger(__name__).warning("skipping '%s' of %s: %s", entry.name, self._group, error)
