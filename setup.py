"""Lets pip install what colcon would: CMake builds the ROS half of the package, and the wheel carries it."""

import os
import platform
import runpy
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from importlib.util import find_spec
from pathlib import Path
from xml.etree import ElementTree

from setuptools import Command, Distribution, setup

SOURCE = Path(__file__).resolve().parent
PACKAGE = "uavmec_ros"

# pip runs this file before it looks at `requires-python`.
runpy.run_path(str(SOURCE / "cmake/check_platform.py"))

ROS_IS_SOURCED = bool(os.environ.get("ROS_DISTRO"))
ROS_WHEELS_EXIST = (platform.libc_ver()[0], platform.machine()) == ("glibc", "x86_64")
# Anywhere else, the package is the planning library alone.
WITH_ROS = ROS_IS_SOURCED or ROS_WHEELS_EXIST


def build_requirements() -> list[str]:
    if ROS_IS_SOURCED:
        return ["catkin-pkg", "empy<4", "lark", "numpy"]  # what ROS takes from the system's Python
    if ROS_WHEELS_EXIST:
        import tomllib  # not at the top, where Python 3.10 would fail on it before the check

        project = tomllib.loads((SOURCE / "pyproject.toml").read_text("utf-8"))
        return project["dependency-groups"]["interfaces"]
    return []


def ament_prefixes() -> list[str]:
    if ROS_IS_SOURCED:
        return os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)
    # The wheels' prefix is the root of the environment that holds them, which under build isolation is
    # not sys.prefix: PREFIX/lib/python3.x/site-packages/rosidl_adapter/__init__.py
    adapter = find_spec("rosidl_adapter")
    if adapter is None:
        sys.exit("No ROS 2 message generator found: source ROS 2, or leave pip's build isolation on.")
    return [str(Path(adapter.origin).parents[4])]


def cmake_environment() -> dict[str, str]:
    environment = {"CMAKE_BUILD_PARALLEL_LEVEL": str(os.cpu_count() or 1), **os.environ}
    folders = {
        "AMENT_PREFIX_PATH": "",
        "CMAKE_PREFIX_PATH": "",
        "PATH": "/bin",
        # Build isolation drops what sourcing ROS 2 had put here.
        "PYTHONPATH": f"/lib/python{sysconfig.get_python_version()}/site-packages",
    }
    for name, folder in folders.items():
        paths = [prefix + folder for prefix in ament_prefixes()] + [environment.get(name)]
        environment[name] = os.pathsep.join(filter(None, paths))
    return environment


def cmake_install(build: Path, prefix: Path) -> None:
    options = {
        "BUILD_TESTING": "OFF",
        "CMAKE_BUILD_TYPE": "Release",
        "CMAKE_INSTALL_PREFIX": prefix,
        "Python3_EXECUTABLE": sys.executable,
    }
    configure = ["-S", SOURCE, "-B", build, *(f"-D{name}={value}" for name, value in options.items())]
    for arguments in (configure, ["--build", build], ["--install", build]):
        subprocess.run(["cmake", *arguments], env=cmake_environment(), check=True)


class InstallRosFiles(Command):
    """Adds the generated modules to the Python package, and lib/, share/ and include/ to the environment."""

    def initialize_options(self) -> None:
        self.install_dir = self.install_lib = None

    def finalize_options(self) -> None:
        self.set_undefined_options("install", ("install_data", "install_dir"), ("install_lib", "install_lib"))

    def run(self) -> None:
        if not shutil.which(os.environ.get("CXX", "c++").split()[0]):
            sys.exit("Compiling the ROS messages needs a C++ compiler: sudo apt install build-essential")
        if not Path(sysconfig.get_path("include"), "Python.h").exists():
            sys.exit("Compiling the ROS messages needs Python's headers: sudo apt install python3-dev")

        with tempfile.TemporaryDirectory() as scratch:
            prefix = Path(scratch, "install")
            cmake_install(Path(scratch, "build"), prefix)

            # setuptools installs our own modules and the `uavmec` command itself.
            (package,) = prefix.glob(f"lib/python*/site-packages/{PACKAGE}")
            ours = [path.name for path in (SOURCE / PACKAGE).iterdir()]
            shutil.copytree(
                package,
                Path(self.install_lib, PACKAGE),
                ignore=lambda folder, _: ours if Path(folder) == package else ["__pycache__"],
                dirs_exist_ok=True,
            )
            shutil.rmtree(package.parents[1])
            shutil.rmtree(prefix / "bin")
            shutil.copytree(prefix, self.install_dir, dirs_exist_ok=True)


class RosDistribution(Distribution):
    """Makes setuptools tag the wheel with its platform, and run `install_data` even for an editable one."""

    def has_ext_modules(self) -> bool:
        return WITH_ROS

    has_data = has_data_files = has_ext_modules


setup(
    version=ElementTree.parse(SOURCE / "package.xml").findtext("version"),
    setup_requires=build_requirements(),
    distclass=RosDistribution,
    cmdclass={"install_data": InstallRosFiles},
)
