import pytest

from support.px4_nodes import px4_msgs, px4_msgs_found  # noqa: F401
from support.ros import Ros, private_domain


@pytest.fixture
def ros(tmp_path, monkeypatch):
    with private_domain() as domain:
        monkeypatch.setenv("ROS_DOMAIN_ID", str(domain))
        monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
        monkeypatch.setenv("ROS_LOG_DIR", str(tmp_path / "log"))
        monkeypatch.setenv("ROS_HOME", str(tmp_path / "ros_home"))
        ros = Ros(tmp_path)
        yield ros
        ros.close()
