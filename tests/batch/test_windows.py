"""Drives and locks, against stand-ins for Windows."""

import errno
import ntpath
import sys
from pathlib import Path, PureWindowsPath
from types import SimpleNamespace

import pytest

from streammorph.batch import inputs, records
from streammorph.batch.workspace import claimed
from streammorph.core.errors import Error
from tests import clips


def test_an_output_folder_on_another_drive(batch, monkeypatch):
    clips.write("in/a.mkv")
    with monkeypatch.context() as patch:
        patch.setattr(records.os.path, "relpath", lambda *paths, real=ntpath.relpath: real("C:\\in", "D:\\out"))
        assert batch()["written"] == 1
    assert batch()["skipped"] == 1
    assert batch("-y", chain="copy")["written"] == 1


def test_inputs_on_several_drives_get_a_folder_for_each(monkeypatch):
    monkeypatch.setattr(inputs, "os", SimpleNamespace(path=ntpath))
    paths = [PureWindowsPath(name) for name in (r"C:\tapes\a.avi", r"D:\tapes\a.avi", r"\\nas\video\a.avi")]
    places = inputs._layout(paths, [path.parent for path in paths]).values()
    assert [place.as_posix() for place in places] == ["C/tapes/a.avi", "D/tapes/a.avi", "nas/video/a.avi"]


def test_a_folder_that_another_batch_has_locked(monkeypatch):
    def locking(descriptor, mode, size):
        raise OSError(errno.EACCES, "Permission denied")

    with pytest.raises(Error, match="another batch"), monkeypatch.context() as patch:
        patch.setitem(sys.modules, "msvcrt", SimpleNamespace(LK_NBLCK=2, locking=locking))
        patch.setattr(sys, "platform", "win32")
        with claimed(Path("out")):
            pass
