"""What an objective means is in its own file, so that a new one inherits no other's behaviour by accident."""

import ast

from support.reference import ROOT
from uavmec_ros import Objective


def test_no_code_compares_with_an_objective():
    switches = [
        f"{path.relative_to(ROOT)}:{comparison.lineno}"
        for path in (ROOT / "uavmec_ros").rglob("*.py")
        for comparison in ast.walk(ast.parse(path.read_text()))
        if isinstance(comparison, ast.Compare | ast.MatchValue)
        for node in ast.walk(comparison)
        if (isinstance(node, ast.Attribute) and node.attr in Objective.__members__)
        or (isinstance(node, ast.Constant) and node.value in list(Objective))
    ]
    assert switches == []
