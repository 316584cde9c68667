"""`mgmodel check`: try each source, and then rehearse `run` up to the solve."""

import tempfile
from argparse import Namespace
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pandas as pd

from flows.service.prefect_server import prefect_server
from mgmodel.control.value_curves import with_learned_values
from mgmodel.errors import InputError, MgmodelError
from mgmodel.forecasting.skill import skill_of
from mgmodel.plant.plausible_ranges import check_demand_size
from mgmodel.plant.step_start import step_start
from mgmodel.problem import Problem
from mgmodel.scenarios.draw import draw
from mgmodel.scenarios.reduce import reduce_draws
from mgmodel.site.inputs import Source
from mgmodel.site.state import load_state
from tasks.inputs.acquire.fetch import fetch
from tasks.inputs.acquire.http_client import load_token
from tasks.inputs.acquire.recording import read_file, selected
from tasks.inputs.forecast.forecast_choice import DayInputs
from tasks.inputs.horizon import Horizon, day_to_plan
from tasks.inputs.initial_state import starting_state
from tasks.inputs.prepare import prepare_inputs
from tasks.inputs.site_files import SiteFiles
from tasks.inputs.sources import feeds
from tasks.inputs.sources.base import DAY, HOUR, Readings
from tasks.inputs.sources.open_meteo import PREVIOUS_RUNS
from tasks.live.journal import Journal
from tasks.live.outages import kept_outages, with_outages
from tasks.runtime.workspace import Workspace


def main(arguments: Namespace) -> int:
    """Returns 2 for bad input, 1 for a service or a device that fails, and else 0."""
    files, workspace = SiteFiles.load(arguments.site), Workspace.at(arguments.workspace)
    site = files.site
    print(
        f"{site.name}: the site file is valid. It has {len(site.assets)} assets, and needs {', '.join(files.columns)}."
    )
    for note in (note for unit in site.diesel for note in unit.notes):
        _say("", note)
    sources = [*site.inputs.sources, *files.log_sources]
    tokens = [holder.token for holder in [*sources, site.operation.webhook] if holder and holder.token]
    tokens += [device.password for device in site.operation.devices if device.password]
    with prefect_server(workspace) if any(token.startswith("secret:") for token in tokens) else nullcontext():
        status = max([*(_try_source(files, source, sources) for source in sources), _try_devices(files)])
        if status == 2:  # the rehearsal would only say the same
            return status
        try:
            _rehearse(files, workspace, arguments)
        except MgmodelError as error:
            _say("FAILED", f"`mgmodel run` would stop: {error}")
            return 2 if isinstance(error, InputError) else 1
    return status


def _say(verdict: str, text: str) -> None:
    print(f"{verdict:8}{text}".replace("\n", "\n" + 8 * " "))


def _try_source(files: SiteFiles, source: Source, sources: list[Source]) -> int:
    try:
        replies = _read(files, source)
        frame = pd.concat(readings.frame[list(source.provides)] for readings in replies)
        frame *= pd.Series({column: terms.scale for column, terms in source.provides.items()})
        if "demand_kw" in frame:
            check_demand_size(files.site, frame["demand_kw"].fillna(0).to_numpy(), "its values")
    except MgmodelError as error:
        _say("FAILED", f"{source.label}: {error}")
        return 2 if source.file else 1
    for column, values in frame.items():
        known = values.dropna()
        _say("FAILED" if known.empty else "ok", f"{source.label}: {column} {_extent(known, files.site.timezone)}")
    is_shared = source.file and sum(other.file == source.file for other in sources) > 1
    for note in replies[0].notes:
        if not (is_shared and note.startswith("not read")):  # another source may read those columns
            _say("", f"{source.label}: {note}")
    return int(frame.isna().all().any()) * (2 if source.file else 1)


def _try_devices(files: SiteFiles) -> int:
    if not files.site.operation.devices:
        return 0
    from flows.cli.device_check import device_lines

    lines = list(device_lines(files))
    for line in lines:
        _say(*line)
    return 1 if any(verdict == "FAILED" for verdict, _ in lines) else 0


def _read(files: SiteFiles, source: Source) -> list[Readings]:
    if file := files.file_of(source):
        return [read_file(source, file[0])]
    feed, now = feeds()[str(source.feed)], pd.Timestamp.now("UTC")
    latest, is_live = now - feed.delay_h * HOUR, feed.basis == "forecast" and feed.name != PREVIOUS_RUNS
    span = (now, now + 2 * DAY) if is_live else (latest - 2 * DAY, latest)
    with tempfile.TemporaryDirectory() as archive:  # so that no archived reply answers for the service
        replies, failure = fetch(source, files.place_of(source), span, Path(archive))
    if failure:
        raise MgmodelError(failure)
    return [selected(reply, source) for reply in replies]


def _extent(known: pd.Series, timezone: str) -> str:
    if known.empty:
        return "has no values"
    first, last = (f"{time.tz_convert(timezone):%Y-%m-%d %H:%M}" for time in (known.index.min(), known.index.max()))
    return f"from {first} to {last}, between {known.min():,.1f} and {known.max():,.1f}"


def _rehearse(files: SiteFiles, workspace: Workspace, arguments: Namespace) -> None:
    site, measured = files.site, load_state(arguments.state) if arguments.state else None
    if measured:
        measured.check_against(site)
    day = day_to_plan(site, arguments.date, measured, pd.Timestamp.now("UTC"))
    print(f"\nRehearsing the plan of {day}; --date names another day.")
    begins = step_start(site, pd.Timestamp(measured.time)) if measured and measured.time else None
    horizon = Horizon.of(site, day, hindsight=arguments.hindsight, start=begins)
    start = starting_state(workspace, site, day, measured, carry=site.operation.carry_state)
    inputs = prepare_inputs(workspace, files, horizon)[0]
    _describe(inputs, horizon)
    scenarios = reduce_draws(site, draw(site, inputs.forecast)).scenarios
    valued_site, value_notes = with_learned_values(site, inputs.forecast)
    for note in value_notes:
        _say("", note)
    available_site = with_outages(valued_site, kept_outages(Journal(workspace, site)))
    problem = Problem.checked(available_site, scenarios, None, start.state)
    check_demand_size(site, problem.scenarios.series["demand_kw"], f"site {site.name}")
    if site.operation.webhook:
        load_token(site.operation.webhook.token)
    for reason in [*inputs.degradation, *start.degradation]:
        _say("WARNING", f"the plan would be degraded: {reason}")
    print("Nothing would stop `mgmodel run` before the solve.")


def _describe(inputs: DayInputs, horizon: Horizon) -> None:
    """Where each series comes from, and how such forecasts have fared."""
    days_ahead = np.ceil((horizon.times + horizon.step - horizon.known_at) / DAY).to_numpy().astype(int).clip(min=1)
    for column, origin in inputs.origins.items():
        _say("", f"{column}: {origin['basis']}, from {origin['source']}. {origin.get('note', '')}".rstrip())
        if skill := skill_of(inputs.forecast.series[column], days_ahead):
            _say(
                "",
                f"  Mean error on {skill.days} earlier days: {skill.error:,.4g}, "
                f"against {skill.persistence_error:,.4g} for persistence.",
            )
    if inputs.basis == "hindsight":
        _say("", "That day's observations stand in for forecasts. With --no-hindsight, the forecasts' skill is shown.")
