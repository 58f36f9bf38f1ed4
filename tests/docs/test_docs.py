"""The manual's code runs, and its tables match the program."""

import re
import shlex
import shutil
import tomllib
from pathlib import Path

import pytest
import typer

import coop
from coop.api.config import load_config
from coop.api.families import solver_named
from coop.cli.app import app
from coop.cli.exits import INFEASIBLE
from coop.daemon.settings import DaemonSettings
from coop.families.location.settings import FlowSettings, RuledSettings, SiteSettings
from coop.families.location.solvers.uncapacitated import SOLVER
from tests.instances import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("protocols/*.md"))]


def blocks(page, *languages):
    pattern = rf"```(?:{'|'.join(languages)})\n(.*?)```"
    return re.findall(pattern, (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)


def run_commands(coop_command, block):
    runs = [coop_command(*shlex.split(line)[1:]) for line in block.splitlines()]
    assert [run.code for run in runs] == [0] * len(runs)
    return runs


@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        "docs/api.md",
        "docs/location.md",
        "docs/rules.md",
        "docs/assignment.md",
        "docs/certificates.md",
        "docs/binary.md",
        "docs/modules.md",
        "docs/moves.md",
    ],
)
def test_python_examples_hold(page):
    examples = blocks(page, "python")
    assert all("assert" in example for example in examples)
    for example in examples:
        exec(example, {})


def test_the_readmes_commands_work(coop_command):
    shutil.copytree(ROOT / "examples", "examples")
    cheapest, sweep = run_commands(coop_command, blocks("README.md", "sh")[1])
    assert "8 sites: Depot 01" in cheapest.out
    assert sweep.out.count("optimal") == 7
    ranking, _, verdict = run_commands(coop_command, blocks("README.md", "sh")[2])
    assert "in every plan" in ranking.out
    assert "the plan is optimal" in verdict.out


@pytest.mark.parametrize(
    "page",
    [
        "docs/tutorial.md",
        "docs/reference.md",
        "docs/location.md",
        "docs/rules.md",
        "docs/certificates.md",
        "docs/binary.md",
        "docs/modules.md",
        "docs/moves.md",
    ],
)
def test_the_output_that_is_shown_is_real(page, coop_command):
    shutil.copytree(ROOT / "examples", "examples")
    for block in blocks(page, "console"):
        command, *shown = block.splitlines()
        run = coop_command(*shlex.split(command)[2:])
        assert run.code == (INFEASIBLE if "status    infeasible" in shown else 0)
        printed = (run.err + run.out).splitlines()
        for line in shown:
            assert any(each.startswith(line.removesuffix("...")) for each in printed), line


def test_the_plug_in_guide_ends_with_the_readers_agent_in_the_log(coop_command):
    Path("my_agent.py").write_text(blocks("docs/plugins.md", "python")[0])
    stats = run_commands(coop_command, blocks("docs/plugins.md", "sh")[0])[-1].out
    assert "Rebuild" in stats.partition("Incumbents")[2].partition("Primal to dual")[0]

    Path("options.toml").write_text(blocks("docs/plugins.md", "toml")[0])
    options = "--agent my_agent.py:Rebuild --config options.toml"
    run_commands(coop_command, f"coop solve sites.txt {options}")


def test_the_assignment_plug_in_keeps_the_contract(tmp_path):
    (tmp_path / "shift.py").write_text(blocks("docs/plugins.md", "python")[1])
    assert coop.check_agent(f"{tmp_path}/shift.py:Shift", "gap") is None


def test_the_format_examples_are_one_problem(tmp_path):
    examples = blocks("docs/input.md", "text", "json")[1:]
    for example in examples:
        (tmp_path / "example").write_text(example)
        assert coop.solve(coop.read(tmp_path / "example")).objective == 16
    assert len(examples) == 3


def test_the_reference_shows_every_default():
    shown = tomllib.loads(blocks("docs/reference.md", "toml")[0])
    assert shown | {"agents": {}} == load_config(None, SOLVER).as_table()


@pytest.mark.parametrize(
    ("page", "kind"),
    [
        ("assignment", "gap"),
        ("binary", "binary"),
        ("modules", "module-allocation"),
        ("moves", "process-moves"),
    ],
)
def test_a_familys_page_shows_every_default_and_its_commands_work(page, kind, coop_command):
    page, solver = f"docs/{page}.md", solver_named(kind)
    defaults = {"primal": vars(solver.primal_settings()), "dual": vars(solver.dual_settings())}
    assert tomllib.loads(blocks(page, "toml")[0]) == defaults
    assert "feasible" in run_commands(coop_command, blocks(page, "sh")[0])[-1].out


def test_the_reference_shows_every_default_with_capacities_and_with_rules():
    shown = tomllib.loads(blocks("docs/reference.md", "toml")[1])
    assert shown == {"primal": vars(SiteSettings()), "dual": vars(FlowSettings())}
    assert tomllib.loads(blocks("docs/reference.md", "toml")[2]) == {"dual": vars(RuledSettings())}


def test_the_daemons_defaults_are_all_shown():
    shown = tomllib.loads(blocks("docs/unattended.md", "toml")[1])["daemon"]
    assert shown == vars(DaemonSettings()) | {"allow_agents": []}


def test_every_flag_and_public_name_is_documented():
    def flags(command):
        yield from (name for option in command.params for name in option.opts if name[:2] == "--")
        for subcommand in getattr(command, "commands", {}).values():
            yield from flags(subcommand)

    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    names = {*flags(typer.main.get_command(app)), *coop.__all__} - {"--version", "__version__"}
    assert [name for name in names if name not in text] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
