import time
from pathlib import Path


def wait_until(condition, timeout_s=60, meanwhile=lambda: time.sleep(0.01), explain=lambda: ""):
    """Returns the condition's first true value."""
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, f"still false after {timeout_s} s\n{explain()}"
        meanwhile()
    return result


def descendants(pid):
    children = []
    for stat in Path("/proc").glob("[0-9]*/stat"):
        if (fields := _stat(stat)) and int(fields[1]) == pid:
            children.append(int(stat.parent.name))
    return [pid for child in children for pid in (child, *descendants(child))]


def alive(pid):
    fields = _stat(Path(f"/proc/{pid}/stat"))
    return bool(fields) and fields[0] != "Z"


def _stat(path):
    try:
        return path.read_text().rpartition(")")[2].split()
    except OSError:
        return None
