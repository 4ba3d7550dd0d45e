"""Running nodes still have every topic, service and parameter of each release, with the same defaults."""

from pathlib import Path

import pytest

from support.ros_surface import graph_of, parameters_of

SCENARIOS = sorted(Path(__file__).parents[1].glob("released/*/*/scenario.yaml"))


@pytest.mark.parametrize("scenario", SCENARIOS, ids=lambda path: "/".join(path.parts[-3:-1]))
def test_nodes_offer_all_that_a_release_did(ros, scenario):
    lines = (scenario.parents[1] / "nodes.txt").read_text().splitlines()
    prefix = f"{scenario.parent.name}: "
    promised = {line.removeprefix(prefix) for line in lines if line.startswith(prefix)}
    nodes = {line.split()[0] for line in promised}
    assert nodes
    for node in nodes:
        ros.start(node, scenario, **({"directory": str(ros.folder / "bag")} if node == "recorder" else {}))
    promised -= {line for node in nodes for line in parameters_of(ros, node)}
    assert [line for line in promised if " parameter " in line] == []

    def missing():
        return promised - {line for node in nodes for line in graph_of(ros, node)}

    try:
        ros.wait(lambda: not missing())
    finally:
        assert missing() == set()
