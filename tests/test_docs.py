"""The manual's commands and examples, run as they stand."""

import json
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

import mgmodel
from builders import ROOT, write_site
from flows.cli.arguments import make_parser
from tasks.inputs.sources import feeds, formats

PAGES = {path.stem: path for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}
STARTER = ROOT / "data" / "examples" / "starter.yaml"


def text_of(page):
    return PAGES[page].read_text(encoding="utf-8")


def blocks(page, language=r"\w+"):
    return re.findall(rf"^```({language})\n(.*?)^```", text_of(page), re.DOTALL | re.MULTILINE)


def with_keys(site_file, keys):
    return yaml.safe_load(site_file.read_text(encoding="utf-8")) | yaml.safe_load(keys)


def follow(page, command, monkeypatch):
    """Save the blocks that name a file, and type the commands, as a reader would. test_serve.py runs the servers."""
    printed = ""
    for language, block in blocks(page):
        heading, _, body = block.partition("\n")
        if heading == "# in site.yaml":
            Path("site.yaml").write_text(yaml.safe_dump(with_keys(Path("site.yaml"), body)))
        elif re.fullmatch(r"# \w+\.\w+", heading):
            Path(heading[2:]).write_text(body, encoding="utf-8")
        for program, *arguments in map(shlex.split, block.splitlines() if language == "sh" else []):
            if program == "cd":
                monkeypatch.chdir(*arguments)
            elif program == "mgmodel" and arguments[0] != "serve":
                result = command(*arguments)
                assert result.status == 0, result.err
                printed += result.out
    return printed


@pytest.mark.slow
def test_your_own_site_from_an_empty_folder(prefect, command, tmp_path, monkeypatch):
    folder = tmp_path / "my-plant"
    folder.mkdir()
    for name in ("made-up-log.csv", "made-up-fuel.csv"):
        shutil.copy(STARTER.with_name(name), folder)
    monkeypatch.chdir(folder)

    def with_short_backtest(*words):
        return command(*(word.replace("2026-03-08", "2026-04-08") for word in words))

    assert "--from 2026-03-08 --to 2026-04-11" in follow("own-site", with_short_backtest, monkeypatch)
    plan = mgmodel.load_plan("data/plans/my-plant/2026-04-12")
    assert (plan.summary["revision"], "genset_on" in plan.orders) == (2, True)
    assert len(list(folder.glob("data/backtests/my-plant/*/backtest.json"))) == 1


@pytest.mark.slow
def test_the_commands_of_operation(prefect, command, tmp_path, monkeypatch):
    monkeypatch.chdir(write_site(tmp_path).parent)
    for page in ("operation", "backtests"):
        follow(page, command, monkeypatch)
    for kind, count in (("plans", 2), ("backtests", 1), ("studies", 1)):
        assert len(list(tmp_path.glob(f"data/{kind}/island/2022-04-0*/"))) == count


def test_the_python_example(tmp_path):
    ((_, example),) = blocks("python-api", "python")
    subprocess.run([sys.executable, "-c", example], cwd=tmp_path, check=True, capture_output=True)
    assert (tmp_path / "rock-plan" / "orders.csv").exists()


def test_the_automations_trigger_fires_on_our_events(prefect):
    from prefect.server.events.schemas.automations import EventTrigger
    from prefect.server.events.schemas.events import Event

    from tasks.outputs.report.artifacts import announce

    ((_, trigger),) = blocks("operation", "json")
    for outcome in ("failed", "degraded"):
        event = Event(**announce(outcome, "La Palma", "2022-04-04", ["a reason"]).model_dump())
        assert EventTrigger(**json.loads(trigger)).covers(event.receive())


@pytest.mark.parametrize("page", PAGES)
def test_every_command_site_example_and_link_is_valid(page):
    for language, block in blocks(page):
        for words in map(shlex.split, block.splitlines() if language == "sh" else []):
            if words[0] == "mgmodel":
                make_parser().parse_args(words[1:])
        if language == "yaml" and not block.startswith("# state.yaml"):
            mgmodel.Site(**with_keys(STARTER, block))
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text_of(page)):
        path = PAGES[page].parent / target if target else PAGES[page]
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_site_reference_is_that_of_the_schema():
    assert text_of("site-file") == runpy.run_path(ROOT / "docs" / "site_reference.py")["page"]()


def test_every_constraint_format_feed_and_public_name_is_in_the_manual():
    source = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "mgmodel" / "milp").glob("*.py"))
    in_model = re.findall(r"model\.(?:require|pay|pay_hourly)\(\s*f?\"(\w+)", source)
    assert "power_balance" in in_model
    for page, names in (
        ("model", in_model),
        ("files", formats()),
        ("data-sources", feeds()),
        ("python-api", mgmodel.__all__),
    ):
        assert [name for name in names if not re.search(rf"`{name}[`(]", text_of(page))] == []
