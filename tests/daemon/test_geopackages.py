"""A GeoPackage that is dropped with its log of edits is solved with those edits."""

from pathlib import Path

import pytest

from coop.daemon.drops import drops_in
from coop.daemon.orders import order_of
from tests.inputs.test_layers import edited, towns


class AnyOptions:
    def options_for(self, own):
        return {"p": 1} | own


@pytest.mark.parametrize(
    ("folder", "toml"), [("", None), ("", 'customers = "t.gpkg#towns"'), ("job", None)]
)
def test_its_log_goes_with_it(folder, toml, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (target := Path("inbox", folder)).mkdir(parents=True)
    towns().to_file("t.gpkg", layer="towns")
    with edited("t.gpkg", "DELETE FROM towns WHERE name = 'b'") as files:
        for path in files:
            path.rename(target / path)
    if toml:
        (target / "job.toml").write_text(toml)
    [(drop, complete)] = drops_in(inbox := Path("inbox"))
    assert (set(drop.entries), complete) == ({each.name for each in inbox.iterdir()}, True)
    assert order_of(inbox, drop, AnyOptions()).load().problem.places.site_names == ("a", "c")


def test_a_log_alone_waits_only_for_a_while(tmp_path):
    (tmp_path / "t.gpkg-wal").touch()
    assert [(drop.name, complete) for drop, complete in drops_in(tmp_path)] == [
        ("t.gpkg-wal", False)
    ]
