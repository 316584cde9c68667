"""`mgmodel init`."""

import json
import shlex
import sys
from argparse import ArgumentTypeError, Namespace
from dataclasses import fields, replace
from datetime import timedelta

from flows.cli.arguments.reading import size
from flows.cli.commands.read import read_options, wanted_series
from mgmodel.errors import InputError
from mgmodel.files.atomic import write_file
from mgmodel.files.options import ReadOptions
from mgmodel.site import Site
from mgmodel.site.inputs import ALL_ENGINES_COLUMN, FUEL_COLUMN
from mgmodel.site.loading import BUNDLED
from tasks.inputs.draft.file_survey import Request
from tasks.inputs.draft.plant_guesses import Sizes
from tasks.inputs.draft.site_draft import SiteDraft, SurveyedFiles, draft_site, survey_files

_SCHEMA = "site.schema.json"
_HISTORY = timedelta(days=7)  # a backtest's first forecasts need some days before it


def main(arguments: Namespace) -> None:
    """Write a site to start from, with a made-up day or with the user's own files as its inputs."""
    folder, options, wanted = arguments.folder, read_options(arguments), wanted_series(arguments)
    sizes, site_file = _sizes(arguments), shlex.quote(str(folder / "site.yaml"))
    names = ["site.yaml", *([] if arguments.files else ["made-up-day.csv"]), _SCHEMA]
    if taken := [name for name in names if (folder / name).exists()] or ([str(folder)] if folder.is_file() else []):
        raise InputError(f"{folder}: {', '.join(taken)} would be overwritten; choose another folder")
    if (arguments.latitude is None) != (arguments.longitude is None):
        raise InputError("give --latitude and --longitude together")
    place = None if arguments.latitude is None else (arguments.latitude, arguments.longitude)

    if arguments.files:
        request = Request(options, wanted, len(sizes.engine_kw or ()))
        files = survey_files(arguments.files, request)
        if sys.stdin and sys.stdin.isatty() and sys.stdout.isatty():
            sizes = _with_answers(sizes, files)
            if len(sizes.engine_kw or ()) > max(request.engine_count, len(files.log.engine_columns)):
                files = survey_files(arguments.files, replace(request, engine_count=len(sizes.engine_kw or ())))
        draft = draft_site(files, folder, sizes, place, arguments.currency)
        contents = [draft.text.encode()]
        report = [
            *draft.found,
            *(["Still missing:"] if draft.missing else []),
            *(f"  - {what}" for what in draft.missing),
        ]
        next_steps = _next_steps(draft, site_file)
    elif wanted or options != ReadOptions() or sizes != Sizes() or place or arguments.currency:
        raise InputError("these flags describe your own files and plant; name the files with --from")
    else:
        contents = [(BUNDLED / "examples" / name).read_bytes() for name in ("starter.yaml", "made-up-day.csv")]
        report, next_steps = [], [f"mgmodel run --site {site_file}"]

    contents.append(json.dumps(Site.model_json_schema(), indent=1).encode())
    for name, content in zip(names, contents, strict=True):
        write_file(folder / name, content)
    print(
        *report,
        f"Wrote {', '.join(names)} in {folder.absolute()}. Next:",
        *(f"  {step}" for step in next_steps),
        sep="\n",
    )


def _sizes(arguments: Namespace) -> Sizes:
    sizes = Sizes(**{field.name: getattr(arguments, field.name) for field in fields(Sizes)})
    if sizes.thresholds and not sizes.thresholds[0] < sizes.thresholds[1] <= 100:
        raise InputError("--thresholds takes two percentages, the start level and then a higher stop level")
    if sizes.thresholds and sizes.thresholds[1] <= 1:
        raise InputError("--thresholds takes percentages, such as 40 80, and not shares")
    return sizes


def _with_answers(sizes: Sizes, files: SurveyedFiles) -> Sizes:
    """Ask for what no flag has said."""
    log = files.log
    engines = " and ".join(column.removesuffix("_kw") for column in log.engine_columns)
    questions = {
        "engine_kw": f"Ratings of {engines}" if len(log.engine_columns) > 1 else "Rating of each engine",
        "battery_kwh": "Battery capacity",
        "pv_kw": "PV rating",
        "wind_kw": "Wind turbines' rating together",
        "fuel_price": "Price of a litre of fuel",
    }
    if not (log.available_columns("wind") or "wind_speed_m_s" in log.series):
        del questions["wind_kw"]
    units = {"engine_kw": " in kW, with spaces between", "battery_kwh": " in kWh", "fuel_price": ""}
    open_keys = [key for key in questions if getattr(sizes, key) is None]
    if open_keys:
        print("Type 0 for what the plant does not have. Press Enter to have it guessed from the log.")
    for key in open_keys:
        if numbers := _ask(f"{questions[key]}{units.get(key, ' in kW')}: ", allows_several=key == "engine_kw"):
            sizes = replace(sizes, **{key: numbers if key == "engine_kw" else numbers[0]})  # type: ignore[arg-type]
    return sizes


def _ask(question: str, *, allows_several: bool) -> list[float]:
    while True:
        try:
            numbers = [size(word) for word in input(question).split()]
        except EOFError:
            return []
        except ArgumentTypeError as error:
            print(f"  {error}")
            continue
        if allows_several or len(numbers) <= 1:
            return numbers
        print("  give one number")


def _next_steps(draft: SiteDraft, site_file: str) -> list[str]:
    steps = [f"Open {site_file}, and check the {draft.text.count('# GUESS')} lines that say GUESS."]
    if not draft.whole_days:
        return [*steps, f"mgmodel check --site {site_file}"]
    first, last = draft.whole_days[0], draft.whole_days[-1]
    steps.append(f"mgmodel check --site {site_file} --date {last}")
    if last - first > _HISTORY:
        policies = " ".join(f"--policy {name}" for name in _quick_policies(draft.site))
        steps.append(f"mgmodel backtest --site {site_file} --from {first + _HISTORY} --to {last} {policies}")
    return [*steps, f"mgmodel run --site {site_file} --date {last + timedelta(days=1)}"]


def _quick_policies(site: Site) -> list[str]:
    """Those that answer what would be saved. A year of daily plans would take hours."""
    given = set(site.inputs.columns)
    has_each_engine = site.diesel and all(f"{unit.name}_kw" in given for unit in site.diesel)
    recorded = ["recorded"] if has_each_engine or given & {ALL_ENGINES_COLUMN, FUEL_COLUMN} else []
    return [*recorded, "thresholds" if site.batteries and site.diesel else "load-following", "rolling"]
