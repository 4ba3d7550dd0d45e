"""The documented install on ROS 2 Jazzy brings in all that the package imports."""

import ast
import re
import subprocess
import sys
import tomllib
from pathlib import Path
from xml.etree import ElementTree

from packaging.requirements import Requirement

from support.files import write_scenario

ROOT = Path(__file__).resolve().parents[1]
PYPROJECT = (ROOT / "pyproject.toml").read_text("utf-8")
FROM_PYPI = {Requirement(line).name for line in tomllib.loads(PYPROJECT)["project"]["dependencies"]}
PACKAGE_XML = ElementTree.parse(ROOT / "package.xml").getroot()
FROM_ROSDEP = {tag.text for tag in PACKAGE_XML if tag.tag in ("depend", "exec_depend")}

DISTRIBUTIONS = {"yaml": "PyYAML", "mpl_toolkits": "matplotlib"}
BUILT_BY_THE_USER = {"px4_msgs"}  # it must match the firmware


def imported_packages(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.partition(".")[0]


def test_every_imported_package_is_declared():
    paths = [*ROOT.glob("uavmec_ros/**/*.py"), *ROOT.glob("launch/*.py"), *ROOT.glob("scripts/*")]
    imported = {DISTRIBUTIONS.get(name, name) for path in paths for name in imported_packages(path)}
    outside = imported - sys.stdlib_module_names - {"uavmec_ros"}
    assert outside - FROM_PYPI - FROM_ROSDEP - BUILT_BY_THE_USER == set()


def test_rosdep_is_asked_for_nothing_that_it_may_refuse():
    assert not [key for key in FROM_ROSDEP if key.endswith("-pip") or key == "python3-numba"]


def test_package_xml_has_just_the_python_keys_of_pyproject():
    python_keys = {key for key in FROM_ROSDEP if key.startswith("python3-")}
    assert python_keys == set(re.findall(r"# rosdep: (\S+)", PYPROJECT))


def test_the_documented_pip_line_installs_the_rest_and_keeps_ubuntus_numpy_and_scipy():
    manual = (ROOT / "docs/installing.md").read_text("utf-8").replace("\\\n", "")
    [line] = re.findall(r"^pip install --user --break-system-packages (.*)", manual, re.MULTILINE)
    bounds = re.findall(r'"(\S+)>=(\S+)", +# (.*)', PYPROJECT)
    wanted = {
        f"{name}=={version}"
        for name, version, comment in bounds
        if comment == "no rosdep key" or name in ("numpy", "scipy")
    }
    assert set(line.split()) == wanted


WITHOUT_NUMBA = """
import sys
from importlib import metadata

def version(name, real=metadata.version):
    return real("not-installed" if name == "numba" else name)

metadata.version, sys.modules["numba"] = version, None
from uavmec_ros.cli import main
sys.exit(main(sys.argv[1:]))
"""


def test_a_missing_numba_is_named_in_one_line(tmp_path):
    scenario = write_scenario(tmp_path, "most_served", [[100, 100]])
    page = "docs/installing.md"
    for arguments in (["compile"], ["plan", scenario, "-o", "plan.json"]):
        command = [sys.executable, "-c", WITHOUT_NUMBA, *arguments]
        result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert result.returncode == 1
        *notes, error = result.stderr.splitlines()
        assert error == f"error: auto and real sites need numba; install it with the pip line of {page}"
        assert [note.split(": ")[0] for note in notes] == ["note"] * (scenario in arguments)  # on its table
