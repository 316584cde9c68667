"""Engines that an operator or the loop has taken out of service, on top of the outages in the site file."""

import json
from contextlib import suppress
from datetime import timedelta
from pathlib import Path
from typing import Any, Literal, Self

import pandas as pd
from pydantic import AwareDatetime, Field, model_validator

from mgmodel.errors import InputError
from mgmodel.files.atomic import write_file
from mgmodel.files.section import Section
from mgmodel.plant.step_start import step_start
from mgmodel.site import Site
from mgmodel.site.base import Outage
from mgmodel.site.diesel import Diesel
from tasks.live.journal import Journal, JournalError
from tasks.runtime.workspace import Workspace

_FILE_NAME = "outages.json"
_UNTIL_FURTHER_NOTICE = timedelta(days=36_500)


class EngineOutage(Section):
    """An engine that is out of service."""

    engine: str
    """Its name in the site file."""
    start: AwareDatetime | None = None
    """With its offset. By default now."""
    end: AwareDatetime | None = None
    """The first moment at which it is back. If unset, it is out until it is put back."""
    cause: Literal["tripped", "not_started"] | None = Field(None, json_schema_extra={"readOnly": True})
    """Why the loop took it out, if the loop did. It then also comes back when it is seen running."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        self.require_order("start", "end")
        return self

    def holds_at(self, moment: pd.Timestamp) -> bool:
        """Whether the engine is out at that moment."""
        return (self.start is None or self.start <= moment) and (self.end is None or moment < self.end)


def keep_outages(journal: Journal, outages: list[EngineOutage]) -> None:
    """They are kept twice, in the journal and in a small file, since losing one could start an engine under repair."""
    entries = [outage.model_dump(mode="json", exclude_none=True) for outage in outages]
    journal.keep_fact("outages", entries)
    write_file(_own_file(journal), json.dumps(entries, indent=2, ensure_ascii=False).encode())


def kept_outages(journal: Journal) -> list[EngineOutage]:
    """The outages that were entered. Where one may have been lost, or no longer finds its engine, this refuses."""
    path = _own_file(journal)
    if not (path.exists() or journal.exists()):
        return []
    try:
        outages = _read(json.loads(path.read_bytes()))
    except (OSError, ValueError, TypeError):
        outages = _from_journal(journal)
    names = [unit.name for unit in journal.site.diesel]
    for outage in outages:
        if outage.engine not in names and not _is_over(outage):
            if not path.exists():
                keep_outages(journal, outages)
            raise InputError(
                f"the engine {outage.engine!r} is out of service, but the site file no longer has that name. If you "
                f"renamed the engine, rename it in {path} too. If it is gone, delete its entry there"
            )
    return [outage for outage in outages if outage.engine in names]


def require_outages_in_place(workspace: Workspace, site: Site) -> None:
    """Refuse to start where an outage would be lost, also where the site itself seems to have been renamed."""
    journal, engines = Journal(workspace, site), {unit.name for unit in site.diesel}
    kept_outages(journal)
    own_folder = journal.path.parent
    for path in [] if journal.exists() else own_folder.parent.glob(f"*/{_FILE_NAME}"):
        outages = []
        with suppress(OSError, ValueError, TypeError):
            outages = _read(json.loads(path.read_bytes()))
        for outage in outages:
            if path.parent != own_folder and outage.engine in engines and not _is_over(outage):
                raise InputError(
                    f"{path} says that {outage.engine!r} is out of service. If you renamed the site, rename that "
                    f"folder to {own_folder.name}. If this is another plant, give it its own --workspace"
                )


def _is_over(outage: EngineOutage) -> bool:
    return outage.end is not None and outage.end < pd.Timestamp.now("UTC")


def _own_file(journal: Journal) -> Path:
    return journal.path.with_name(_FILE_NAME)


def _read(entries: list[dict[str, Any]]) -> list[EngineOutage]:
    outages = [EngineOutage(**entry) for entry in entries]
    if not all(outage.start for outage in outages):
        raise ValueError("an outage that was kept has its start")
    return outages


def _from_journal(journal: Journal) -> list[EngineOutage]:
    path = _own_file(journal)
    with suppress(JournalError):
        outages = journal.fact("outages", _read)
        if outages is not None or not path.exists():
            return outages or []
    raise InputError(
        f"it is not known which engines are out of service, as {journal.path} is damaged and {path.name} beside it "
        "cannot be read. Restore them from a backup. Or delete both, and enter each outage again"
    )


def is_out(site: Site, unit: Diesel, moment: pd.Timestamp) -> bool:
    """Whether one of the engine's outages touches the step that holds this moment."""
    local_times = pd.DatetimeIndex([step_start(site, moment)]).tz_convert(site.timezone)
    return any(outage.touches(local_times, site.step_minutes)[0] for outage in unit.outages)


def with_outages(site: Site, outages: list[EngineOutage]) -> Site:
    """The site as if its file named these outages too."""
    units = []
    for unit in site.diesel:
        periods = [
            Outage(start=outage.start, end=outage.end or outage.start + _UNTIL_FURTHER_NOTICE)
            for outage in outages
            if outage.engine == unit.name and outage.start
        ]
        units.append(unit.model_copy(update={"outages": [*unit.outages, *periods]}) if periods else unit)
    return site.model_copy(update={"diesel": units}) if outages else site
