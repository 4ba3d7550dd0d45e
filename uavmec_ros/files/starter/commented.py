"""Write YAML for people to edit: short values on one line, with comments beside them."""

import json
import re
import unicodedata
from collections.abc import Iterator, Mapping
from typing import Any

import yaml

from uavmec_ros.model.objectives.examples import Noted

NOTE_COLUMN = 28


def without_notes(value: Any) -> Any:
    if isinstance(value, Noted):
        return without_notes(value.value)
    return {key: without_notes(each) for key, each in value.items()} if isinstance(value, dict) else value


def commented_yaml(keys: Mapping[str, Any]) -> str:
    """A mapping that has a note among its values becomes a block, after a blank line."""
    return "".join(f"{line}\n" for line in _lines(keys, ""))


def _lines(keys: Mapping[str, Any], indent: str) -> Iterator[str]:
    for key, entry in keys.items():
        value, note = entry if isinstance(entry, Noted) else (entry, "")
        is_block = value != without_notes(value)
        line = f"{indent}{key}:" + ("" if is_block else f" {_flow(value)}")
        if is_block and not indent:
            yield ""
        yield f"{line:<{NOTE_COLUMN}}  # {note}" if note else line
        if is_block:
            yield from _lines(value, indent + "  ")


def _flow(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_flow(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_flow, value)) + "]"
    if isinstance(value, str):
        if re.fullmatch(r"[./]*[A-Za-z_][\w./-]*", value, re.ASCII) and yaml.safe_load(value) == value:
            return value
        # Reading composes accents, which would make another name of a file's decomposed one.
        as_it_is = unicodedata.is_normalized("NFC", value)
        return yaml.safe_dump(value, default_style='"', allow_unicode=as_it_is, width=2**30).strip()
    if value is None or isinstance(value, bool):
        return json.dumps(value)
    return re.sub(r"e\+0?", "e", f"{value:g}" if float(f"{value:g}") == value else repr(float(value)))
