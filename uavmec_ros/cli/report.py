"""Turn a bag into one HTML page that works offline: a map with a time slider, charts and events."""

import argparse
import os
from pathlib import Path

from uavmec_ros.cli.exits import Exit
from uavmec_ros.cli.replay import add_bag_arguments, read_bag
from uavmec_ros.model.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_bag_arguments(parser)
    parser.add_argument("-o", "--output", metavar="FILE", help="the page (default: BAG.html)")


def run(arguments: argparse.Namespace) -> Exit:
    from uavmec_ros.report.page import write_report

    bag = Path(arguments.bag)
    output = arguments.output or f"{os.path.abspath(bag) if bag.name in ('', '..') else bag}.html"
    if Path(output).suffix.lower() not in (".html", ".htm"):  # so a slip cannot overwrite the bag
        raise InputError("a report's name must end in .html", source=output)
    write_report(read_bag(arguments), output)
    print(output)
    return Exit.DONE
