"""The `uavmec` command. Each subcommand is a module with `add_arguments` and `run`."""

import argparse
import io
import os
import signal
import sys
from collections.abc import Sequence
from importlib import import_module

from uavmec_ros.cli.exits import Exit
from uavmec_ros.files.notes import notes_shown
from uavmec_ros.model.errors import InputError, UavMecError

COMMANDS = ("init", "plan", "plot", "sim", "report", "replay", "bench", "export", "compile")


def main(arguments: Sequence[str] | None = None) -> int:
    # A KeyboardInterrupt inside the import of a compiled library comes out as an ImportError.
    handler = signal.signal(signal.SIGINT, signal.SIG_DFL)
    parser = _parser()
    signal.signal(signal.SIGINT, handler)
    if isinstance(sys.stdout, io.TextIOWrapper):  # plans and scenarios are UTF-8, whatever the locale
        sys.stdout.reconfigure(encoding="utf-8", errors="surrogateescape")
    try:
        parsed = parser.parse_args(arguments)
        with notes_shown():
            return int(parsed.run(parsed))
    except UavMecError as error:
        print(f"error: {error}", file=sys.stderr)
        return Exit.BAD_INPUT if isinstance(error, InputError) else Exit.FAILED
    except KeyboardInterrupt:
        return Exit.INTERRUPTED
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return Exit.DONE


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="uavmec",
        description="Plan where UAVs with edge servers hover and fly, and fly that plan.",
        epilog="Exit codes: 0 done, 1 failed, 2 bad input, 3 not every rule can be met.",
    )
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in COMMANDS:
        module = import_module(f"{__name__}.{name}")
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        command.set_defaults(run=module.run)
        module.add_arguments(command)
    return parser
