import errno
import os

import pytest

from uavmec_ros import InputError
from uavmec_ros.files.atomic import write_atomically


def test_missing_folders_are_made(tmp_path):
    write_atomically(tmp_path / "a" / "b" / "f", b"new")
    assert (tmp_path / "a" / "b" / "f").read_bytes() == b"new"


def test_a_full_disk_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    (tmp_path / "f").write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="f: cannot be written: No space left"):
        write_atomically(tmp_path / "f", b"new")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


def test_a_link_and_the_permissions_are_kept(tmp_path):
    (tmp_path / "f").touch(0o600)
    (tmp_path / "link").symlink_to("f")
    write_atomically(tmp_path / "link", b"new")
    assert (tmp_path / "f").read_bytes() == b"new"
    assert (tmp_path / "f").stat().st_mode & 0o777 == 0o600


def test_a_redirected_descriptor_is_written_in_place(tmp_path):
    with (tmp_path / "log").open("ab", buffering=0) as log:
        log.write(b"before ")
        write_atomically(f"/dev/fd/{log.fileno()}", b"plan")
    assert (tmp_path / "log").read_bytes() == b"before plan"


def test_a_named_pipe_is_written_in_place(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with open(os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK), "rb") as pipe:
        write_atomically(tmp_path / "pipe", b"plan")
        assert pipe.read() == b"plan"


@pytest.mark.parametrize(("name", "message"), [("", "it is a folder"), ("f/g", "a file stands where")])
def test_an_impossible_path_is_named(tmp_path, name, message):
    (tmp_path / "f").touch()
    with pytest.raises(InputError, match=message):
        write_atomically(tmp_path / name, b"new")
