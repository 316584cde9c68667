"""A site with the folder that its input files are relative to."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from mgmodel.errors import InputError
from mgmodel.files.text import digest, read_bytes
from mgmodel.forecasting.power import learned_plants, predictors_of
from mgmodel.plant.plausible_ranges import Range, believable_range
from mgmodel.site import Site, load_site
from mgmodel.site.inputs import Source
from mgmodel.site.loading import site_path
from tasks.inputs.sources import feeds


@dataclass(frozen=True)
class SiteFiles:
    """A site, and the path of its file."""

    site: Site
    path: Path
    log_sources: tuple[Source, ...] = ()  # of what the plant did; kept apart, so that a fault in them stops no plan

    @classmethod
    def load(cls, site: str) -> Self:
        """Load a site file, or a bundled site by its name."""
        path = site_path(site)
        whole = load_site(path)
        for_plans = set(whole.inputs.columns) - set(whole.log_columns)
        sources = [part for source in whole.inputs.sources if (part := source.only(for_plans))]
        log_sources = tuple(part for source in whole.inputs.sources if (part := source.only(whole.log_columns)))
        inputs = whole.inputs.model_copy(update={"sources": sources})
        return cls(whole.model_copy(update={"inputs": inputs}) if log_sources else whole, path, log_sources)

    @staticmethod
    def name_of(site: str) -> str:
        """A name for a run, even if the site file is wrong; the run itself will say what is."""
        try:
            return load_site(site).name
        except InputError:
            return Path(site).stem

    @property
    def columns(self) -> list[str]:
        """The series that a plan needs."""
        return needed_series(self.site)

    @property
    def ranges(self) -> dict[str, Range]:
        """What each wanted series may be: those that a plan needs, and the weather that output is learned from."""
        predictors = [column for plant in learned_plants(self.site) for column in predictors_of(plant)]
        return {column: believable_range(self.site, column) for column in [*self.columns, *predictors]}

    @property
    def sources(self) -> list[Source]:
        """Those that give something which the site needs."""
        needed, wanted = set(self.columns), set(self.ranges)
        return [
            source
            for source in self.site.inputs.sources
            if source.provides.keys() & (wanted if source.may_forecast else needed)
        ]

    def only_observations(self) -> Self:
        """The site as a record of what happened: no forecasts, no guesses, and no look-ahead."""
        sources = [
            source
            for source in self.site.inputs.sources
            if (feeds()[source.feed].basis == "observations" if source.feed else source.kind != "forecast")
            and not source.issued_column
        ]
        inputs = self.site.inputs.model_copy(update={"sources": sources, "persistence": "never", "history_days": 1})
        return replace(self, site=self.site.model_copy(update={"inputs": inputs, "lookahead_h": 0}))

    def file_of(self, source: Source) -> tuple[Path, str] | None:
        """A file source's path and digest."""
        if source.file is None:
            return None
        path = (self.path.parent / Path(source.file).expanduser()).resolve()
        return path, digest(read_bytes(path))

    def place_of(self, source: Source) -> tuple[float, float] | None:
        """The latitude and longitude at which a source's data hold."""
        holder = source if source.latitude is not None else self.site
        return None if holder.latitude is None or holder.longitude is None else (holder.latitude, holder.longitude)


def needed_series(site: Site) -> list[str]:
    """The series that a plan needs. Refuses a site whose inputs do not give them all."""
    columns = site.needed_columns(site.inputs.columns)
    if missing := [column for column in columns if column not in site.inputs.columns]:
        raise InputError(f"site {site.name}: no entry under `inputs` provides {', '.join(missing)}")
    return columns
