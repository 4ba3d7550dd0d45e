"""What the subcommands share: arguments and the progress display."""

import argparse
from collections.abc import Callable
from typing import TypeVar

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from uavmec_ros.model.errors import InputError
from uavmec_ros.model.settings import Check, positive
from uavmec_ros.planners.solving import check_seed

T = TypeVar("T")


def numeric(check: Check[T]) -> Callable[[str], T]:
    """An argparse type from one of the model's checks."""

    def parse(text: str) -> T:
        try:
            value = float(text)
        except ValueError:
            raise InputError(f"expected a number, got '{text}'") from None
        return check(value)

    return checked(parse)


def checked(check: Check[T]) -> Callable[[str], T]:
    """An argparse type from a check of text."""

    def parse(text: str) -> T:
        try:
            return check(text)
        except InputError as error:
            raise argparse.ArgumentTypeError(error.cause) from None

    return parse


def add_planning_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", metavar="SCENARIO", help="the scenario file")
    parser.add_argument(
        "--planner", metavar="NAME", default="", help="the planner (default: the objective's)"
    )
    parser.add_argument(
        "--seed", metavar="N", type=numeric(check_seed), default=0, help="the seed (default: 0)"
    )
    parser.add_argument(
        "--time-limit",
        metavar="S",
        type=numeric(positive),
        help="stop a search after S wall seconds; a seed then need not reproduce its plan",
    )


def progress_bar() -> Progress:
    """On standard error, and only if that is a terminal."""
    console = Console(stderr=True)
    console.quiet = not console.is_terminal  # or some versions of rich leave a blank line
    columns = BarColumn(bar_width=20), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    return Progress(*columns, console=console, transient=True, disable=not console.is_terminal)
