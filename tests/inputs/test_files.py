import os
import stat

import pytest

from coop.inputs.files import write_atomically

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs owners and modes")


def mode_of(path):
    return stat.S_IMODE(path.stat().st_mode)


@pytest.mark.parametrize("mode", [0o600, 0o666], ids=oct)
def test_a_replaced_file_keeps_its_mode_from_the_first_byte(tmp_path, mode):
    def chunks():
        assert set(map(mode_of, tmp_path.iterdir())) == {mode}
        yield b"new"

    (path := tmp_path / "plan").touch()
    path.chmod(mode)
    write_atomically(path, chunks())
    assert (path.read_bytes(), mode_of(path)) == (b"new", mode)


def test_a_replaced_file_keeps_its_owner_but_not_its_date(tmp_path):
    if os.geteuid() != 0:
        pytest.skip("only root may give a file away")
    (path := tmp_path / "plan").touch()
    os.chown(path, 1234, 5678)
    os.utime(path, (0, 0))
    write_atomically(path, [])
    assert (path.stat().st_uid, path.stat().st_gid) == (1234, 5678)
    assert path.stat().st_mtime > 0


def test_an_owner_that_cannot_be_kept_does_not_stop_the_write(tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(os, "fchown", refuse)
    (path := tmp_path / "plan").touch(0o640)
    write_atomically(path, [b"new"])
    assert (path.read_bytes(), mode_of(path)) == (b"new", 0o640)


def test_a_new_file_gets_the_usual_mode(tmp_path):
    (tmp_path / "usual").touch()
    write_atomically(tmp_path / "plan", [b"new"])
    assert mode_of(tmp_path / "plan") == mode_of(tmp_path / "usual")
