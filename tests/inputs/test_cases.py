"""Small files as planners have them, each with its right value."""

import json
import tomllib

import pytest

from tests.instances import DATA

CASES = DATA.parent / "cases"
NAMES = [path.parent.name for path in sorted(CASES.glob("*/case.toml"))]


@pytest.mark.skipif(not NAMES, reason="the planners' files are not in ../shared/cases")
@pytest.mark.parametrize("name", NAMES or [""])
def test_the_question_that_the_file_asks_is_answered(name, coop_command, monkeypatch):
    case = tomllib.loads((CASES / name / "case.toml").read_text("utf-8"))
    monkeypatch.chdir(CASES / name)
    run = coop_command("solve", *case["args"], "--json")
    if "objective" not in case or (run.code == 2 and "refusal" in case):
        assert run.code == 2
        assert mentions(run.err, case["refusal"]), run.err
        return
    assert run.code == 0, run.err
    result = json.loads(run.out)
    assert result["status"] == "optimal"
    if not mentions(" ".join(result["doubts"]), case.get("warning", [])):
        assert result["objective"] == pytest.approx(case["objective"], rel=case["tolerance"])


def mentions(text, words):
    return any(word.lower() in text.lower() for word in words)
