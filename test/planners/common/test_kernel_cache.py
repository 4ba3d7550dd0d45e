import os
import subprocess
import sys

import pytest

CALLER = """
from callee import rate
from uavmec_ros.model.compiling.decorators import kernel

@kernel
def twice():
    return 2 * rate()

print(twice(), "loaded" if twice.stats.cache_hits else "compiled")
"""
CALLEE = """
from uavmec_ros.model.compiling.decorators import inlined

@inlined
def rate():
    return {}
"""


@pytest.fixture
def run(tmp_path):
    """Runs a kernel that calls a function in another file. That function returns `rate`."""
    sources = tmp_path / "sources"
    sources.mkdir()
    (sources / "caller.py").write_text(CALLER)

    def run(rate, **environment):
        (sources / "callee.py").write_text(CALLEE.format(rate))
        inherited = {
            key: value for key, value in os.environ.items() if not key.endswith(("CACHE_DIR", "CACHE_HOME"))
        }
        command = [sys.executable, "-B", sources / "caller.py"]
        return subprocess.check_output(command, env=inherited | environment, text=True).strip()

    return run


def test_a_kernel_is_compiled_once_and_again_after_an_edit_to_another_file(run):
    assert [run(3), run(3), run(4)] == ["6 compiled", "6 loaded", "8 compiled"]


def test_with_no_writable_install_or_home_kernels_are_kept_in_a_private_temporary_folder(run, tmp_path):
    (tmp_path / "sources" / "__pycache__").touch()  # a file in its place stops root too
    environment = {"HOME": os.devnull, "TMPDIR": str(tmp_path)}
    assert [run(3, **environment), run(3, **environment)] == ["6 compiled", "6 loaded"]
    (tmp_path / f"uavmec_ros-{os.getuid()}").chmod(0o777)
    assert run(3, **environment) == "6 compiled"
