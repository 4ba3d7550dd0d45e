"""YAML and JSON files as plain values, with errors that lead back to the file."""

import json
import os
import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import yaml

from uavmec_ros.files.text import MEGABYTE, read_text
from uavmec_ros.model.errors import InputError, Key, under
from uavmec_ros.model.settings import Check, expected, name, whole

FORMAT = 1
MAX_YAML_BYTES = 2 * MEGABYTE
MAX_YAML_VALUES = 200_000
MAX_YAML_DEPTH = 32

T = TypeVar("T")
D = TypeVar("D")

_NUMBER = re.compile(r"[-+]?(\d+(_\d+)*\.?\d*|\.\d+)([eE][-+]?\d+)?")
_INTEGER = re.compile(r"[-+]?\d{1,18}")
_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


@dataclass(frozen=True)
class Document:
    """A file's content. `lines` holds the line of each key, if the file is YAML."""

    path: Path
    content: Any
    lines: Mapping[Key, int] = field(default_factory=dict)

    @contextmanager
    def located(self) -> Iterator[None]:
        """Give this file, and the line of the key, to any InputError that does not yet name its source."""
        try:
            yield
        except InputError as error:
            if error.source:
                raise
            key = error.key
            while key and key not in self.lines:  # a missing key is reported at the block that lacks it
                key = key[:-1]
            source = f"{self.path}:{self.lines[key]}" if key else str(self.path)
            raise InputError(error.cause, error.key, source) from None


def mapping(value: Any) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise expected("keys and values", value)
    return value


def required(values: Any, key: str, check: Check[T]) -> T:
    """The checked value of `key` in the mapping `values`."""
    if key not in mapping(values):
        raise InputError("is required", (key,))
    with under(key):
        return check(values[key])


def optional(values: Any, key: str, check: Check[T], default: D) -> T | D:
    """As `required`, but `default` stands in for a value that is absent or null."""
    return default if mapping(values).get(key) is None else required(values, key, check)


def block(values: Any, key: str) -> dict[str, Any]:
    """The keys and values under `key`, of which there may be none."""
    return optional(values, key, mapping, None) or {}


def referred_file(value: Any, folder: Path, folders: bool = False) -> Path:
    """A path relative to the scenario. It is checked here, where the error can name the scenario's line.

    With `folders` it may be one, as some of GDAL's formats are.
    """
    path = folder / os.path.expanduser(name(value))
    if not os.path.exists(path):
        raise InputError(f"no such file: {path}")
    if path.is_dir() and not folders:
        raise InputError(f"{path} is a folder, not a file")
    return path


def check_format(content: Any) -> None:
    """Refuse a scenario or a plan that was written for a later release."""
    if (version := optional(content, "format", whole(1), FORMAT)) > FORMAT:
        cause = f"is {version}, but this release reads only format {FORMAT}; upgrade uavmec_ros"
        raise InputError(cause, ("format",))


def read_json(path: Path, most_bytes: int) -> Document:
    return parse_json(path, read_text(path, most_bytes))


def parse_json(path: Path, text: str) -> Document:
    try:
        return Document(path, json.loads(text, object_pairs_hook=_without_repeats))
    except json.JSONDecodeError as error:
        cause = f"is not valid JSON: {error.msg.removesuffix(' at')} at column {error.colno}"
        raise InputError(cause, source=f"{path}:{error.lineno}") from None
    except RecursionError:
        raise InputError("nests too deep", source=str(path)) from None
    except ValueError as error:
        raise InputError(f"is not valid JSON: {error}", source=str(path)) from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    values = dict(pairs)
    if len(values) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise ValueError(f"the key '{key}' is repeated")
    return values


def read_yaml(path: Path, text_keys: Collection[str] = ()) -> Document:
    """Whatever looks like a number is one (`1e9` too), except under `text_keys`, where `007` stays text."""
    text = read_text(path, MAX_YAML_BYTES).replace("\xa0", " ")  # as pasted from a web page
    text = re.sub(r"(?m)(?<=\S)[ \t]+$", "", text) if "\t" in text else text
    try:
        root = yaml.compose(text, yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(path, error) from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError(f"is not valid YAML: {error.reason}", source=f"{path}:{line}") from None
    except RecursionError:
        raise InputError(f"nests deeper than {MAX_YAML_DEPTH} levels", source=str(path)) from None
    if root is None:
        raise InputError("holds only comments", source=str(path))
    builder = _Builder(path, text_keys)
    return Document(path, builder.value(root, (), 0), builder.lines)


def _syntax_error(path: Path, error: yaml.MarkedYAMLError) -> InputError:
    cause = f"is not valid YAML: {error.problem}"
    if "'\\t'" in cause:
        cause = "is not valid YAML: it has a tab; use spaces"
    elif error.context and error.context_mark:
        cause += f" ({error.context} from line {error.context_mark.line + 1})"
    return InputError(
        cause, source=f"{path}:{error.problem_mark.line + 1}" if error.problem_mark else str(path)
    )


class _Builder:
    """Turns YAML nodes into values. It notes their lines, and counts what aliases expand to."""

    def __init__(self, path: Path, text_keys: Collection[str]) -> None:
        self.lines: dict[Key, int] = {}
        self._path, self._text_keys, self._count = path, frozenset(text_keys), 0

    def value(self, node: yaml.Node, key: Key, depth: int) -> Any:
        self._count += 1
        if self._count > MAX_YAML_VALUES:
            raise self._error(f"expands to more than {MAX_YAML_VALUES:,} values", key[:1], node)
        if depth > MAX_YAML_DEPTH:
            raise self._error(f"nests deeper than {MAX_YAML_DEPTH} levels, or contains itself", key[:1], node)
        self.lines.setdefault(key, node.start_mark.line + 1)
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, key, depth + 1)
        if isinstance(node, yaml.SequenceNode):
            return [self.value(item, (*key, index), depth + 1) for index, item in enumerate(node.value)]
        return self._scalar(node, key)

    def _mapping(self, node: yaml.MappingNode, key: Key, depth: int) -> dict[str, Any]:
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        for label, item in node.value:
            if not isinstance(label, yaml.ScalarNode):
                raise self._error("a key must be a plain word", key, label)
            inner = (*key, label.value)
            if label.value == "<<":
                for block in item.value if isinstance(item, yaml.SequenceNode) else [item]:
                    if not isinstance(block, yaml.MappingNode):
                        raise self._error("expected keys and values to merge", inner, label)
                    merged = self.value(block, key, depth) | merged
            elif label.value in own:
                raise self._error(f"is repeated; it is also on line {self.lines[inner]}", inner, label)
            else:
                self.lines[inner] = label.start_mark.line + 1
                own[label.value] = self.value(item, inner, depth)
        return merged | own

    def _scalar(self, node: yaml.Node, key: Key) -> Any:
        text: str = node.value
        if node.tag.endswith(":null"):
            return None
        if not self._text_keys.isdisjoint(key):
            return text
        if _NUMBER.fullmatch(text):
            return int(text) if _INTEGER.fullmatch(text) else float(text)
        return _FLAGS.get(text.lower(), text)

    def _error(self, cause: str, key: Key, node: yaml.Node) -> InputError:
        return InputError(cause, key, f"{self._path}:{node.start_mark.line + 1}")
