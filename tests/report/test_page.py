"""The report as a browser shows it."""

import os
import shutil

import numpy as np
import pytest
from selenium import webdriver

import coop
from tests.instances import endless_problem

NAMES = ["<b>", "=1+1", '"><img src=x onerror=alert(1)>', "</svg><script>1</script>", "{{ 7*7 }}"]
QUIET = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --disable-dev-shm-usage"
)


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not (chromium and (driver := shutil.which("chromedriver"))):
        pytest.skip("chromium and chromedriver are not on PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for argument in QUIET.split() + ["--no-sandbox"] * as_root:
        options.add_argument(argument)
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as window:
        yield window


@pytest.fixture
def show(browser, tmp_path):
    """Opens a report, and gives a function from a selector to the texts that it finds."""

    def open_report(problem, result):
        coop.write(tmp_path / "report.html", problem, result)
        browser.get((tmp_path / "report.html").as_uri())
        assert browser.get_log("browser") == []
        assert browser.execute_script("return performance.getEntriesByType('resource')") == []
        assert browser.execute_script("return document.body.scrollWidth <= innerWidth")
        script = "return [...document.querySelectorAll(arguments[0])].map(e => e.textContent)"
        return lambda selector: browser.execute_script(script, selector)

    return open_report


def towns():
    rng = np.random.default_rng(0)
    distances = coop.Distances(rng.random((40, 2)), rng.random((5, 2)), distance="haversine")
    return coop.FacilityLocation(0, distances, site_names=NAMES)


def test_shows_the_answer_and_keeps_names_as_text(show):
    question = coop.Question(towns(), "p-median", p=5)
    find = show(question, coop.solve(question))
    assert find("h2") == ["Proved optimal"]
    assert sorted(find(".loads td:first-child")) == sorted(find(".site title")) == sorted(NAMES)
    assert find("b, img, script") == []
    assert len(find(".map circle")) == len(find(".map .link")) == 40
    assert sum(float(tip.rpartition(": ")[2]) for tip in find(".distribution rect")) == 40
    assert len(find(".convergence polyline")) == 2


def test_a_sweep_has_its_curve_and_each_answer(show):
    question = coop.Question(towns(), "max-cover", p=1, radius=25)
    results = coop.sweep(question, range(1, 7))
    find = show(question, results)
    assert find(".sweep circle") == [f"p = {r.p}: {r.objective:g}" for r in results[:5]]
    assert find("h2") == ["Proved optimal"] * 5 + ["No answer exists"]
    assert len(find("details[open] .unserved title")) == 40 - max(r.objective or 0 for r in results)


def test_says_plainly_what_is_not_proved_or_not_possible(show):
    problem = endless_problem()
    find = show(problem, coop.solve(problem, gap=0.2))
    assert (find("h2"), find(".map")) == (["Not proved optimal"], [])
    assert "A better answer may exist" in find(".verdict")[0]

    question = coop.Question(towns(), "set-cover", radius=20)
    result = coop.solve(question)
    assert len(show(question, result)(".listing td:first-child")) == len(result.out_of_reach) > 0
