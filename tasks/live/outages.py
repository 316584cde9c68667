"""Engines that an operator has taken out of service, on top of the outages in the site file."""

from datetime import timedelta
from typing import Self

import pandas as pd
from pydantic import AwareDatetime, model_validator

from mgmodel.files.section import Section
from mgmodel.site import Site
from mgmodel.site.base import Outage
from tasks.live.journal import Journal

_UNTIL_FURTHER_NOTICE = timedelta(days=36_500)


class EngineOutage(Section):
    """An engine that is out of service."""

    engine: str
    """Its name in the site file."""
    start: AwareDatetime | None = None
    """With its offset. By default now."""
    end: AwareDatetime | None = None
    """The first moment at which it is back. If unset, it is out until it is put back."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        self.require_order("start", "end")
        return self

    def holds_at(self, moment: pd.Timestamp) -> bool:
        """Whether the engine is out at that moment."""
        return (self.start is None or self.start <= moment) and (self.end is None or moment < self.end)


def kept_outages(journal: Journal) -> list[EngineOutage]:
    """The outages that were entered, of the engines that the site still has."""
    entries = (journal.fact("outages") if journal.exists() else None) or []
    names = [unit.name for unit in journal.site.diesel]
    return [EngineOutage(**entry) for entry in entries if entry["engine"] in names]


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
