"""The one atomic write, which run folders, sweeps and reports share."""

import errno
import os

import pytest

from ratiogym import InputError
from ratiogym.files import HeldOpen, locked, write_atomically, write_together
from ratiogym.report.destination import write_file


@pytest.mark.parametrize("fault", [OSError, KeyboardInterrupt])
def test_a_write_that_fails_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch, fault):
    def fail(descriptor):
        raise fault

    path = tmp_path / "file"
    path.write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(fault):
        write_atomically(path, b"new")
    assert path.read_bytes() == b"old" and list(tmp_path.iterdir()) == [path]


def test_overlapping_writes_to_one_path_do_not_mix(tmp_path, monkeypatch):
    def write_meanwhile(descriptor):
        monkeypatch.undo()
        write_atomically(path, b"second to start")
        assert path.read_bytes() == b"second to start"

    path = tmp_path / "file"
    monkeypatch.setattr(os, "fsync", write_meanwhile)
    write_atomically(path, b"last to end")
    assert path.read_bytes() == b"last to end" and list(tmp_path.iterdir()) == [path]


def test_the_temporary_file_can_be_kept_in_a_scratch_folder(tmp_path, monkeypatch):
    scratch, seen = tmp_path / "scratch", []
    scratch.mkdir()
    monkeypatch.setattr(os, "fsync", lambda _: seen.extend(tmp_path.rglob("*.partial")))
    write_atomically(tmp_path / "file", b"new", scratch)
    assert [path.parent for path in seen] == [scratch]
    assert (tmp_path / "file").read_bytes() == b"new"


def test_a_disk_that_fills_up_changes_none_of_the_files_written_together(tmp_path, monkeypatch):
    def fill_at_the_second(descriptor):
        if len(list(tmp_path.glob("*.partial"))) == 2:
            raise OSError(errno.ENOSPC, "No space left on device")

    paths = {tmp_path / "first", tmp_path / "second"}
    write_together(dict.fromkeys(paths, b"old"))
    monkeypatch.setattr(os, "fsync", fill_at_the_second)
    with pytest.raises(OSError, match="No space"):
        write_together(dict.fromkeys(paths, b"new"))
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == dict.fromkeys(paths, b"old")


def test_a_write_waits_a_while_for_a_reader_on_windows(tmp_path, monkeypatch):
    def held_open(source, target):
        raise PermissionError(errno.EACCES, "Access is denied")

    path = tmp_path / "file"
    monkeypatch.setattr(os, "replace", held_open)
    monkeypatch.setattr("time.sleep", lambda seconds: None)
    with pytest.raises(HeldOpen, match="has file open"):
        write_atomically(path, b"never")
    monkeypatch.setattr("time.sleep", lambda seconds: monkeypatch.undo())
    write_atomically(path, b"new")
    assert path.read_bytes() == b"new"


@pytest.mark.skipif(os.name != "posix", reason="needs flock")
def test_a_lock_file_that_its_holder_has_just_deleted_locks_nothing(tmp_path, monkeypatch):
    path = tmp_path / "lock"
    monkeypatch.setattr("fcntl.flock", lambda *_: path.unlink())
    with pytest.raises(InputError, match="in use"), locked(path, "It is in use."):
        pass


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions and links")
def test_permissions_and_links_are_as_after_a_plain_write(tmp_path):
    plain, path, link = tmp_path / "plain", tmp_path / "file", tmp_path / "link"
    plain.write_bytes(b"")
    write_file(path, b"old")
    assert path.stat().st_mode == plain.stat().st_mode
    path.chmod(0o640)
    link.symlink_to(path)
    write_file(link, b"new")
    assert link.is_symlink() and path.read_bytes() == b"new"
    assert path.stat().st_mode & 0o777 == 0o640
