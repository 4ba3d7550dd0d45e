import pytest

from support.ros import Ros, private_domain


@pytest.fixture
def ros(tmp_path, monkeypatch):
    with private_domain() as domain:
        monkeypatch.setenv("ROS_DOMAIN_ID", str(domain))
        monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
        monkeypatch.setenv("ROS_LOG_DIR", str(tmp_path / "log"))
        ros = Ros(tmp_path)
        yield ros
        ros.close()
