import signal

import pytest

from uavmec_ros.model.objectives import OBJECTIVES
from uavmec_ros.model.radio import RADIOS
from uavmec_ros.planners.registry import ADDED_PLANNERS

# A shell starts background jobs with SIGINT ignored, and children inherit that. Some tests send Ctrl-C.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def fresh_registries(monkeypatch):
    """Entry points are read again, and whatever the test registers is forgotten after it."""
    for registry in (RADIOS, OBJECTIVES, ADDED_PLANNERS):
        monkeypatch.setattr(registry, "_things", dict(registry._things))
        monkeypatch.setattr(registry, "_installed_are_loaded", False)
