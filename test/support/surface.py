"""What programs can depend on, as one line for each fact. A release's lines are kept in test/released/.

It uses nothing but the public surface itself, so that it runs on any release:

    python test/support/surface.py > test/released/COMMIT/surface.txt
"""

import contextlib
import inspect
import io
import re
from pathlib import Path

import uavmec_ros
from uavmec_ros.cli import main

MESSAGES = Path(__file__).parents[2] / "msg"


def surface():
    return {*_library(), *_commands(), *_messages()}


def _library():
    for name in uavmec_ros.__all__:
        thing = getattr(uavmec_ros, name)
        yield f"{name} = {thing}" if isinstance(thing, int) else name
        if callable(thing) and name != "Objective":  # its signature is Enum's, which Python changes
            yield from _arguments(name, thing)
        ours = [base for base in getattr(thing, "__mro__", ()) if base.__module__.startswith("uavmec_ros")]
        for member in {key for base in ours for key in vars(base) if not key.startswith("_")}:
            yield f"{name}.{member}"
            if callable(method := getattr(thing, member)):
                yield from _arguments(f"{name}.{member}", method)


def _arguments(name, function):
    """Each argument, with its place if it has one; and that the required ones are still all it takes."""
    try:
        arguments = inspect.signature(function).parameters.values()
    except ValueError:  # an exception with no constructor of its own
        return
    for place, argument in enumerate(arguments):
        yield f"{name}({argument.name})" + f" at {place}" * (argument.kind is argument.POSITIONAL_OR_KEYWORD)
    required = sorted(argument.name for argument in arguments if argument.default is argument.empty)
    yield f"{name} requires only ({', '.join(required)})"


def _commands():
    for command in re.findall(r"^    (\w+)", _help(), re.MULTILINE):
        flags = re.findall(r"(?<![\w-])--?[a-z][a-z-]*", _help(command).split("\n\n")[0])
        yield from (f"uavmec {command} {flag}" for flag in flags)


def _help(*command):
    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
        main([*command, "--help"])
    return text.getvalue()


def _messages():
    """Each whole, since a new field would stop old bags and nodes from matching."""
    for path in MESSAGES.glob("*.msg"):
        fields = (" ".join(line.partition("#")[0].split()) for line in path.read_text().splitlines())
        yield f"{path.name}: {'; '.join(filter(None, fields))}"


if __name__ == "__main__":
    print(*sorted(surface()), sep="\n")
