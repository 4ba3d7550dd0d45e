"""Optional reference material: benchmark cases, public data and an independent referee.

It is looked for in $UAVMEC_REFERENCE, or in a folder `shared` beside the checkout.
"""

import importlib.util
import json
import os
from functools import cache
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
REFERENCE = Path(os.environ.get("UAVMEC_REFERENCE", ROOT.parent / "shared"))
CASES = REFERENCE / "cases"

needs_reference = pytest.mark.skipif(
    not (REFERENCE / "referee.py").exists(), reason="the reference cases and referee are absent"
)


@cache
def referee():
    spec = importlib.util.spec_from_file_location("referee", REFERENCE / "referee.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def referee_verdict(scenario_path, plan_path):
    """{"value": ..., "violations": [...]}"""
    return referee().judge(referee().Scenario(scenario_path), json.loads(Path(plan_path).read_text()))


def best_known(case):
    return json.loads((CASES / "best_known.json").read_text())[case]
