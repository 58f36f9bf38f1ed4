"""GeoPackages, shapefiles and FlatGeobuf: all that they hold is read, and nothing else."""

import contextlib
import json
import shutil
import sqlite3
import struct
import zipfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import pyarrow as pa
import pyogrio
import pytest
import shapely

import coop
from coop.daemon.confinement import source_inside
from tests.inputs.files import read, saved

NAMES = ["a", "b", "c"]
EASTINGS = 500_000 + np.array([0, 3000, 10_000])
NORTHING, UTM = 5_500_000, "EPSG:25832"
DISTANCES = np.abs(EASTINGS[:, None] - EASTINGS)


def towns(names=NAMES, column="name"):
    return gpd.GeoDataFrame({column: names}, geometry=shapely.points(EASTINGS, NORTHING), crs=UTM)


def connected(name):
    return contextlib.closing(sqlite3.connect(name, isolation_level=None))


def zipped(name, entries):
    with zipfile.ZipFile(name, "w") as archive:
        for entry, content in entries.items():
            archive.writestr(entry, content)
    return name


def shapefile_parts():
    towns().to_file("t.shp")
    return {part.name: part.read_bytes() for part in Path().glob("t.*")}


@pytest.fixture
def other_file():
    return Path(saved("other.csv", "name,x,y\nprivate,1,2\nhidden,300,400\n")).absolute()


@pytest.fixture
def pointer(other_file):
    """GDAL's description of a layer that is in another file."""
    return (
        f'<OGRVRTDataSource><OGRVRTLayer name="other"><SrcDataSource>{other_file}</SrcDataSource>'
        '<GeometryField encoding="PointFromColumns" x="x" y="y"/></OGRVRTLayer></OGRVRTDataSource>'
    ).encode()


def assert_shows_nothing_else(source):
    try:
        outcome = str(read(source).sites)
    except coop.InputError as error:
        outcome = str(error)
    assert "private" not in outcome
    return outcome


@pytest.mark.parametrize("start", [b"fgb\x03", b"fgb\x03fgb\x01", b"SQLite format 3\0"])
def test_the_content_cannot_choose_another_driver(start, pointer):
    assert "damaged" in assert_shows_nothing_else(start + pointer)


@pytest.mark.parametrize("suffix", ["shp", "shx", "dbf", "prj", "cpg", "vrt"])
@pytest.mark.parametrize("disguise", ["plain", "flatgeobuf", "zip", "path"])
def test_no_part_of_a_shapefile_leads_elsewhere(suffix, disguise, pointer, other_file):
    content = {
        "plain": pointer,
        "flatgeobuf": b"fgb\x03" + pointer,
        "zip": Path(zipped("inner.zip", {"t.vrt": pointer})).read_bytes(),
        "path": f"CSV:{other_file}".encode(),
    }[disguise]
    parts = shapefile_parts() | {f"t.{suffix}": content}
    assert_shows_nothing_else(zipped("all.zip", parts))
    saved(f"t.{suffix}", content)
    assert_shows_nothing_else("t.shp")


@pytest.mark.parametrize("name", ["CSV:other.csv", "GPKG:a:b", "a!b.zip", "<OGRVRTDataSource>"])
def test_a_name_is_only_a_name(name, other_file):
    towns().to_file("t.gpkg", layer="towns")
    assert read(saved(name, Path("t.gpkg").read_bytes())).sites == NAMES
    parts = {name + entry[1:]: part for entry, part in shapefile_parts().items()}
    assert read(zipped("all.zip", parts)).sites == NAMES


TEXT_TABLE = "CREATE VIRTUAL TABLE more USING VirtualText('{}', 'UTF-8', 1, POINT, NONE, ',')"


def define(database, definition, kind=None, name="more"):
    """Plain SQLite would not run the definition."""
    kind = kind or ("view" if "VIEW" in definition else "table")
    database.execute("PRAGMA writable_schema = ON")
    entry = kind, name, name, definition
    database.execute("INSERT INTO sqlite_master VALUES (?, ?, ?, 0, ?)", entry)


def with_layer(definition, **entry):
    """A GeoPackage of towns, and of a further layer."""
    towns().to_file("t.gpkg", layer="towns")
    with connected("t.gpkg") as database:
        database.execute(
            "INSERT INTO gpkg_contents (table_name, data_type) VALUES ('more', 'attributes')"
        )
        define(database, definition, **entry)
    return "t.gpkg"


@pytest.mark.parametrize(
    "definition",
    [
        TEXT_TABLE,
        "CREATE VIRTUAL TABLE more USING VirtualOGR('{}')",
        "CREATE VIEW more AS SELECT CAST(BlobFromFile('{}') AS TEXT) AS name, 1 AS x, 2 AS y",
    ],
)
def test_a_layer_that_draws_on_another_file_is_refused(definition, other_file):
    name = with_layer(definition.format(other_file))
    assert "layer 'more' is a view or a virtual table" in assert_shows_nothing_else(f"{name}#more")
    assert "several layers" in assert_shows_nothing_else(name)
    assert read(f"{name}#towns").sites == NAMES


@pytest.mark.parametrize(
    "entry", [{"kind": "index"}, {"kind": "TABLE"}, {"name": "towns"}, {"name": b"MORE"}]
)
def test_a_virtual_table_cannot_pass_for_something_else(entry, other_file):
    name = with_layer(TEXT_TABLE.format(other_file), **entry)
    with pytest.raises(coop.InputError, match=r"damaged|no layer 'more'|a virtual table"):
        read(f"{name}#more", format="points")


def test_a_view_of_its_own_tables_is_read():
    columns = "name, ST_MinX(geom) AS x, ST_MinY(geom) AS y"
    name = with_layer(f"CREATE VIEW more AS SELECT {columns} FROM towns WHERE name != 'b'")
    got = read(f"{name}#more")
    assert (got.sites, got.costs) == (["a", "c"], [[0, 10_000], [10_000, 0]])


def test_a_plain_database_is_confined_too(other_file):
    towns().to_file("t.sqlite", driver="SQLite", layer="towns")
    assert read("t.sqlite").sites == NAMES
    with connected("t.sqlite") as database:
        define(database, TEXT_TABLE.format(other_file))
    assert read("t.sqlite").sites == NAMES


@contextlib.contextmanager
def edited(name, *statements, mode="WAL"):
    """The files as they are while a GIS has the GeoPackage open."""
    Path("gis").mkdir()
    with connected(shutil.move(name, "gis")) as database:
        database.execute(f"PRAGMA journal_mode = {mode}")
        for statement in statements:
            database.execute(statement)
        for file in Path("gis").iterdir():
            shutil.copy(file, file.name)
        yield {path: path.read_bytes() for path in Path().glob(f"{name}*")}


def test_saved_edits_are_read_from_the_log():
    towns().to_file("t.gpkg", layer="towns")
    with edited("t.gpkg", "DELETE FROM towns WHERE name = 'b'") as files:
        Path("link").symlink_to("t.gpkg")
        with Path("t.gpkg").open("rb") as stream:
            for source in (
                "t.gpkg",
                "t.gpkg#towns",
                "link",
                stream,
                source_inside(Path(), "t.gpkg"),
            ):
                assert read(source).sites == ["a", "c"]
        assert {path: path.read_bytes() for path in Path().glob("t.*")} == files
        with pytest.raises(coop.InputError, match="log of edits: give the GeoPackage"):
            read("t.gpkg-wal")


def test_the_daemon_follows_no_link_to_a_log(other_file):
    towns().to_file("t.gpkg")
    Path("t.gpkg-wal").symlink_to(other_file)
    with pytest.raises(coop.InputError, match="symbolic link"):
        read(source_inside(Path(), "t.gpkg"))


def test_a_file_that_changes_before_its_log_is_read_is_refused():
    towns().to_file("t.gpkg", layer="towns")
    source = source_inside(Path(), "t.gpkg")
    with connected("t.gpkg") as database:
        database.execute("DELETE FROM towns WHERE name = 'b'")
    with pytest.raises(coop.InputError, match="changed while it was being read"):
        read(source)


HALF_A_SAVE = ("PRAGMA cache_size = 1", "BEGIN", "CREATE TABLE big AS SELECT zeroblob(1e6)")


def test_half_a_save_is_refused_but_a_spent_journal_is_not():
    towns().to_file("t.gpkg", layer="towns")
    with (
        edited("t.gpkg", *HALF_A_SAVE, mode="DELETE"),
        pytest.raises(coop.InputError, match=r"^t.gpkg: a save is under way"),
    ):
        read("t.gpkg")
    with connected("t.gpkg") as database:
        database.execute("PRAGMA journal_mode = PERSIST")
        database.execute("DELETE FROM towns WHERE name = 'b'")
    assert Path("t.gpkg-journal").stat().st_size
    assert read("t.gpkg").sites == ["a", "c"]


@pytest.fixture(scope="module")
def answer():
    question = coop.read(towns(), p=1)
    return question, coop.solve(question)


def assert_is_kept(name, answer, cause):
    before = Path(name).read_bytes()
    with pytest.raises(coop.InputError, match=cause):
        coop.write(name, *answer)
    assert Path(name).read_bytes() == before


@pytest.mark.parametrize(
    ("statements", "mode", "cause"),
    [(["CREATE TABLE mine (a)"], "WAL", "edits in its -wal"), (HALF_A_SAVE, "DELETE", "under way")],
)
def test_a_geopackage_with_edits_beside_it_is_not_replaced(statements, mode, cause, answer):
    coop.write("plan.gpkg", *answer)
    with edited("plan.gpkg", *statements, mode=mode):
        assert_is_kept("plan.gpkg", answer, cause)


@pytest.mark.parametrize("name", ["a?b#c%41 é.gpkg", "file:a.gpkg", "/{}/a.gpkg"])
def test_only_an_answer_is_replaced_whatever_its_path(name, answer):
    name = name.format(Path.cwd())
    for _ in range(2):
        coop.write(name, *answer)
    with connected(Path(name).absolute()) as database:
        database.execute("CREATE TABLE qgis_projects (name)")
    assert_is_kept(name, answer, "no answer of coop's")


def test_what_cannot_be_looked_into_is_not_replaced(answer):
    towns().to_file("t.gpkg")
    for content in (Path("t.gpkg").read_bytes()[:5000], b"encrypted" * 500):
        assert_is_kept(saved("t.gpkg", content), answer, "its layers cannot be listed")
    coop.write(saved("t.gpkg", b""), *answer)


def test_the_lines_are_of_the_type_that_their_layer_declares(answer):
    coop.write("plan.gpkg", *answer)
    stated, table = pyogrio.read_arrow("plan.gpkg", layer="assignments")
    lines = shapely.from_wkb(table["geom"].to_pylist())
    assert {line.geom_type for line in lines} == {stated["geometry_type"]} == {"MultiLineString"}
    assert shapely.length(lines).tolist() == [3000, 0, 7000]


WESTERN, CENTRAL = ["Mölln", "Cœuvres", "L\u2019Île"], ["Łódź", "Plzeň", "Győr"]


def legacy_shapefile(names, encoding, cpg, language=0):
    def as_latin(text):
        return text.encode(encoding).decode("latin-1")

    frame = towns(list(map(as_latin, names))).assign(**{as_latin(names[0]): "x"})
    frame.to_file("t.shp", encoding="ISO-8859-1")
    table = bytearray(Path("t.dbf").read_bytes())
    table[29] = language
    saved("t.dbf", bytes(table))
    Path("t.cpg").unlink() if cpg is None else saved("t.cpg", cpg)
    return "t.shp"


@pytest.mark.parametrize(
    ("names", "encoding", "cpg", "language", "guessed"),
    [
        *((WESTERN, "cp1252", cpg, 0, True) for cpg in (None, "", "System", "UTF-8")),
        *((WESTERN, "cp1252", cpg, 0, False) for cpg in ("1252", "ANSI 1252\r\n", "windows-1252")),
        (WESTERN, "cp1252", None, 0x57, True),
        *((CENTRAL, "utf-8", cpg, 0, False) for cpg in (None, "System", "65001", "utf8")),
        *((CENTRAL, "iso8859-2", cpg, 0, False) for cpg in ("88592", "ISO-8859-2", "ISO 88592")),
        (CENTRAL, "cp1250", "ANSI 1250", 0x57, False),
        (CENTRAL, "cp852", "OEM 852", 0, False),
        (CENTRAL, "cp1250", None, 0xC8, False),
        (["東京", "大阪", "京都"], "shift_jis", "SJIS", 0, False),
    ],
)
def test_a_shapefiles_text_is_read_in_its_code_page(names, encoding, cpg, language, guessed):
    got = read(legacy_shapefile(names, encoding, cpg, language), columns={"site": "name"})
    assert (got.sites, "taken for Windows-1252" in got.notes) == (names, guessed)


@pytest.mark.parametrize(
    ("encoding", "cpg"), [("cp1250", None), ("cp1250", "1252"), ("utf8", "UTF-8")]
)
def test_the_flag_names_the_code_page_of_what_is_not_unicode(encoding, cpg):
    assert read(legacy_shapefile(CENTRAL, encoding, cpg), encoding="cp1250").sites == CENTRAL


def wkb(kind, *parts):
    return struct.pack("<BII", 1, kind, len(parts)) + b"".join(parts)


def circle(x, height=()):
    points = [(x - 50, NORTHING), (x + 50, NORTHING), (x - 50, NORTHING)]
    packed = (struct.pack(f"<{2 + len(height)}d", *point, *height) for point in points)
    return wkb(8 + 1000 * len(height), *packed)


CURVES = {
    "circular string": circle,
    "compound curve": lambda x: wkb(9, circle(x)),
    "curve polygon": lambda x: wkb(10, circle(x)),
    "with heights": lambda x: wkb(1010, circle(x, [7])),
    "multicurve": lambda x: wkb(11, circle(x)),
    "multisurface": lambda x: wkb(12, wkb(10, circle(x))),
    "measured point": lambda x: struct.pack("<BI3d", 1, 2001, x, NORTHING, 5),
}


def curved_table(kind):
    shapes = [shapely.Point(EASTINGS[0], NORTHING).wkb, *map(CURVES[kind], EASTINGS[1:])]
    return pa.table({"name": NAMES, "geom": shapes})


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("kind", CURVES)
@pytest.mark.parametrize("name", ["t.gpkg", "t.fgb"])
def test_a_shape_with_arcs_stands_at_its_centroid(kind, name):
    layer = {"geometry_name": "geom", "geometry_type": "Unknown", "crs": UTM}
    pyogrio.write_arrow(curved_table(kind), name, **layer, SPATIAL_INDEX="NO")
    np.testing.assert_allclose(read(name).costs, DISTANCES, atol=0.01)


@pytest.mark.parametrize("shape", ["{}", "GEOMETRYCOLLECTION ({})"])
def test_arcs_in_text_are_refused(shape):
    points = "".join(f"p{k},POINT ({k} 0)\n" for k in range(60))
    arc = shape.format("CIRCULARSTRING (0 0, 1 1, 2 0)")
    with pytest.raises(coop.InputError, match=r"^source: .*(have arcs|is not a shape)"):
        read(f'name,wkt\n{points}q,"{arc}"\n')


@pytest.mark.parametrize("more", [[9], [9, 1]])
def test_heights_in_geojson_are_left_out(more):
    def square(x):
        corners = [(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]
        return [[[x + dx, NORTHING + dy, *more] for dx, dy in corners]]

    a, b, c = map(square, EASTINGS.tolist())
    shapes = [
        {"type": "Polygon", "coordinates": a},
        {"type": "MultiPolygon", "coordinates": [b]},
        {"type": "GeometryCollection", "geometries": [{"type": "LineString", "coordinates": c[0]}]},
    ]
    features = [
        {"type": "Feature", "properties": {"name": name}, "geometry": shape}
        for name, shape in zip(NAMES, shapes, strict=True)
    ]
    content = json.dumps({"type": "FeatureCollection", "crs": UTM, "features": features})
    np.testing.assert_allclose(read(content + "\n").costs, DISTANCES, atol=0.01)
