"""Places in many reference systems and containers, against distances on the ellipsoid."""

import json
import sys
import zipfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import pyproj
import pytest
import shapely

import coop
from tests.inputs.files import read, saved, text

NAMES = ["Åby", "007", "Cove", "Dale", "Eyot"]
OFFSETS = np.array([(0, 0), (0.31, 0.12), (-0.22, 0.27), (0.08, -0.33), (0.4, 0.41)]) + 0.0123


def towns(centre=(14.5, 59.2), crs=4326):
    points = shapely.points(OFFSETS + centre)
    frame = gpd.GeoDataFrame({"name": NAMES, "demand": range(1, 6)}, geometry=points, crs=4326)
    return frame.to_crs(crs)


def metres(centre=(14.5, 59.2)):
    points, geod = OFFSETS + centre, pyproj.Geod(ellps="WGS84")
    return np.array([[geod.inv(*a, *b)[2] for b in points] for a in points])


def assert_true_distances(got, centre=(14.5, 59.2), unit=1000):
    assert got.customers == got.sites == NAMES
    assert got.weights == [1, 2, 3, 4, 5]
    np.testing.assert_allclose(got.costs, metres(centre) / unit, rtol=0.006, atol=1e-3)


def zipped(frame):
    frame.to_file("inner.shp")
    with zipfile.ZipFile("t.zip", "w") as archive:
        for part in Path().glob("inner.*"):
            archive.write(part, f"folder/{part.name.upper()}")
    return "t.zip"


def in_file(name):
    return lambda frame: frame.to_file(name, SPATIAL_INDEX="NO") or name


def as_ewkt(frame):
    shapes = [f"SRID={frame.crs.to_epsg()};{shape.wkt}" for shape in frame.geometry]
    return frame.drop(columns="geometry").assign(the_geom=shapes).to_csv(index=False)


CONTAINERS = {
    "frame": lambda frame: frame,
    "named index": lambda frame: frame.set_index("name"),
    "geojson": lambda frame: frame.to_file("t.geojson") or "t.geojson",
    "geopackage": in_file("t.gpkg"),
    "shapefile": in_file("t.shp"),
    "flatgeobuf": in_file("t.fgb"),
    "zipped shapefile": zipped,
    "geoparquet": lambda frame: frame.set_index("name").to_parquet("t.pq") or "t.pq",
    "ewkt": as_ewkt,
}


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize("as_polygons", [False, True])
@pytest.mark.parametrize(("crs", "unit"), [(4326, 1000), (3006, 1), (3857, 1)])
def test_every_container_gives_the_same_places(container, as_polygons, crs, unit):
    frame = towns(crs=crs)
    if as_polygons:
        frame.geometry = shapely.buffer(frame.geometry.values, 0.01 if unit > 1 else 900)
    assert_true_distances(read(CONTAINERS[container](frame)), unit=unit)


@pytest.mark.parametrize(
    ("crs", "centre", "unit"),
    [
        (4283, (146.1, -36.4), 1000),
        (4807, (2.2, 47.1), 1000),  # in grads, from Paris
        (3395, (-70.9, -53.1), 1),
        (3832, (179.9, -16.8), 1),
        (4087, (20.1, 50.2), 1),
        (2263, (-73.5, 40.8), 0.3048),
        (31467, (9.1, 49.5), 1),  # northing first
    ],
)
def test_distances_are_those_on_the_ground(crs, centre, unit):
    assert_true_distances(read(towns(centre, crs)), centre, unit)


@pytest.mark.parametrize(
    ("own", "other", "unit"), [(32633, 3006, 1), (4326, 3857, 1000), (3857, 4258, 1)]
)
def test_customers_and_sites_are_brought_into_one_system(own, other, unit):
    assert_true_distances(read(customers=towns(crs=own), sites=towns(crs=other)), unit=unit)


def listed(x, y, points=OFFSETS + (14.5, 59.2)):  # noqa: RUF005
    return text([["name", "demand", x, y], *zip(NAMES, range(1, 6), *points.T, strict=True)])


@pytest.mark.parametrize(
    ("x", "y"),
    [
        ("Längengrad", "Breitengrad"),
        ("INTPTLONG", "INTPTLAT"),
        ("town_lon", "town_lat"),
        ("经度", "纬度"),
    ],
)
def test_degrees_under_other_headers(x, y):
    assert_true_distances(read(listed(x, y)))
    assert_true_distances(read(listed(x, y), columns={"x": y, "y": x}))


@pytest.mark.parametrize(
    ("table", "flags"),
    [
        (listed("POINT_X", "POINT_Y"), {}),
        (listed("oost", "noord"), {"columns": {"x": "oost", "y": "noord"}}),
        (towns().to_csv(index=False), {}),
        (towns().set_crs(None, allow_override=True), {}),
    ],
    ids=["x and y", "flagged", "wkt", "frame without a system"],
)
def test_numbers_that_look_like_degrees_are_asked_about(table, flags):
    with pytest.raises(coop.InputError, match=r"look like degrees.*haversine.*euclidean"):
        read(table, **flags)
    assert_true_distances(read(table, distance="haversine", **flags))
    assert_true_distances(read(table, crs="EPSG:4326", **flags))
    assert read(table, distance="euclidean", **flags).costs[0][1] == pytest.approx(0.1105**0.5)


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.parametrize(("low", "high"), [(0, 1), (0, 100), (-50, 50), (0, 10), (1000, 1010)])
def test_invented_points_stay_planar(seed, low, high):
    rng = np.random.default_rng(seed)
    points = rng.uniform(low, high, (rng.integers(8, 30), 2)).round(rng.choice([0, 2, 15]))
    costs = read(text([["x", "y"], *points.tolist()])).costs
    np.testing.assert_allclose(costs, np.linalg.norm(points[:, None] - points, axis=2))


def test_a_table_without_a_system_can_be_given_one():
    table = listed("x", "y", shapely.get_coordinates(towns(crs=3857).geometry))
    assert_true_distances(read(table, crs="EPSG:3857"), unit=1)
    assert_true_distances(read(customers=listed("lon", "lat"), sites=table, crs=3857))
    with pytest.raises(coop.InputError, match="give their system as --crs"):
        read(customers=listed("lon", "lat"), sites=table)
    with pytest.raises(coop.InputError, match="--crs: the reference system 'EPSG:1' is unknown"):
        read(table, crs="EPSG:1")


def test_a_polygon_astride_the_antimeridian_stays_there():
    halves = [shapely.box(179, -17, 180, -16), shapely.box(-180, -17, -179, -16)]
    shapes = [shapely.MultiPolygon(halves), shapely.Point(180, -16.5)]
    assert read(gpd.GeoSeries(shapes, crs=4326)).costs[0][1] == pytest.approx(0, abs=1e-6)


def test_a_layer_is_named_where_there_are_several():
    towns().to_file("both.gpkg", layer="towns")
    towns()[:2].to_file("both.gpkg", layer="depots")
    assert read(customers="both.gpkg#Towns", sites="both.gpkg#depots").sites == NAMES[:2]
    with pytest.raises(coop.InputError, match=r"'towns', 'depots', as in both.gpkg#LAYER"):
        read("both.gpkg")


@pytest.mark.parametrize("container", ["geopackage", "shapefile", "zipped shapefile", "geoparquet"])
def test_a_damaged_layer_is_explained(container):
    name = CONTAINERS[container](towns())
    saved(name, Path(name).read_bytes()[:90])
    with pytest.raises(coop.InputError, match=f"^{name}: .*(cut off|damaged)"):
        read(name)


@pytest.mark.parametrize(("container", "library"), [("geopackage", "pyogrio"), ("ewkt", "shapely")])
def test_a_missing_library_names_the_extra(container, library, monkeypatch):
    source = CONTAINERS[container](towns())
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(coop.InputError, match=rf"needs {library}: install coop's extra, \[gis\]"):
        read(source)


@pytest.mark.parametrize("suffix", ["geojson", "gpkg"])
@pytest.mark.parametrize(
    ("crs", "centre"), [(27700, (-1.5, 53.1)), (3857, (25.1, 62.3)), (3460, (179.9, -16.8))]
)
def test_an_answer_opens_where_its_places_are(suffix, crs, centre):
    question = read(frame := towns(centre, crs)).question
    coop.write(f"plan.{suffix}", question, coop.solve(question))
    if suffix == "gpkg":
        layers = {
            kind: gpd.read_file("plan.gpkg", layer=f"{kind}s")
            for kind in ("customer", "assignment")
        }
    else:
        layers = dict(list(gpd.read_file("plan.geojson").groupby("kind")))
    assert list(layers["customer"].customer) == NAMES
    assert layers["customer"].to_crs(crs).distance(frame, align=False).max() < 0.1
    lines = layers["assignment"].geometry.values
    assert shapely.length(lines).max() < (1.5 if lines.crs.is_geographic else 2e5)


def test_longitudes_past_180_are_written_within_it():
    question = read("id,lon,lat\na,179.5,10\nb,181.5,12\n").question
    coop.write("plan.geojson", question, coop.solve(question))
    shapes = [each["geometry"] for each in json.loads(Path("plan.geojson").read_text())["features"]]
    assert np.abs(shapely.bounds(shapely.from_geojson(list(map(json.dumps, shapes))))).max() == 180


def test_a_geopackage_with_other_layers_is_not_replaced(coop_command):
    towns().to_file("project.gpkg", layer="sites")
    before, flags = Path("project.gpkg").read_bytes(), ("solve", saved("t", listed("lon", "lat")))
    run = coop_command(*flags, "-p", 1, "-o", "project.gpkg")
    assert (run.code, Path("project.gpkg").read_bytes()) == (2, before)
    assert [coop_command(*flags, "-p", p, "-o", "plan.gpkg").code for p in ("9", "1..2")] == [3, 0]
    assert list(gpd.read_file("plan.gpkg", layer="summary").p) == [1, 2]


@pytest.mark.parametrize(("crs", "doubted"), [(3006, False), (3857, True)])
def test_a_system_that_is_only_assumed_must_put_the_sites_among_the_customers(crs, doubted):
    sites = towns(crs=crs).set_crs(None, allow_override=True)
    got = read(customers=towns(crs=3006), sites=sites)
    assert ("states no reference system" in got.warned) == doubted
