"""Noticing that the posted demand has ceased, or that a series' readings are refused again and again."""

from collections.abc import Iterator
from contextlib import suppress

import pandas as pd
from pydantic import AwareDatetime, BaseModel

from flows.service.loop.known import Known
from flows.service.loop.troubles import local_text
from mgmodel.phrases import phrase
from mgmodel.plant.step_start import step_start
from tasks.live.alarms import Trouble
from tasks.live.journal import Journal, JournalError, Sample

_REGULAR_STEPS = 3  # a demand that came promptly in so many steps is expected to keep coming
_GIVEN_UP_AFTER = pd.Timedelta(days=7)


class _Refusals(BaseModel):
    first_at: AwareDatetime
    last_at: AwareDatetime
    reason: str


class _Kept(BaseModel):
    demand_step: AwareDatetime | None = None  # the newest with a reading
    prompt_steps: int = 0
    refusals: dict[str, _Refusals] = {}  # since each series' last good reading


class Postings:
    """Only the demand is missed when it ceases, since PV and wind are rightly left out while they are limited."""

    def __init__(self, journal: Journal) -> None:
        self.journal, self.site, self._kept = journal, journal.site, _Kept()
        with suppress(JournalError):
            self._kept = journal.fact("postings", _Kept.model_validate) or _Kept()

    @property
    def has_had_demand(self) -> bool:
        """Whether a demand has ever been accepted, which shows that the sender's unit is right."""
        return self._kept.demand_step is not None

    def note_kept(self, samples: list[Sample], now: pd.Timestamp | None) -> None:
        """These readings were accepted."""
        kept, series = self._kept.model_copy(), {sample[1] for sample in samples}
        kept.refusals = {name: refusals for name, refusals in kept.refusals.items() if name not in series}
        if times := [time for time, name, _ in samples if name == "demand_kw"]:
            step = step_start(self.site, max(times))
            is_prompt = now is not None and now - min(times) <= 2 * self._step
            if is_prompt and step != kept.demand_step:
                kept.prompt_steps = min(kept.prompt_steps + 1, _REGULAR_STEPS)
            if is_prompt or kept.demand_step is None or step > kept.demand_step:
                kept.demand_step = step.to_pydatetime()
        self._keep(kept)

    def note_refused(self, series: str, reason: str, now: pd.Timestamp) -> None:
        """A reading of this series could not be true."""
        earlier = self._kept.refusals.get(series)
        refusals = _Refusals(first_at=now, last_at=now, reason=reason)
        if earlier and now - earlier.last_at <= 2 * self._step:
            refusals = earlier.model_copy(update={"last_at": now})
        with suppress(JournalError):
            self._keep(self._kept.model_copy(update={"refusals": self._kept.refusals | {series: refusals}}))

    def troubles(self, known: Known, now: pd.Timestamp) -> Iterator[Trouble]:
        """What has gone on for too long."""
        kept, patience = self._kept, max(known.stale_after, 2 * self._step)
        for series, refusals in kept.refusals.items():
            if refusals.last_at - refusals.first_at >= self._step / 2 and now - refusals.last_at <= patience:
                message = phrase(f"The readings of {series} are refused: {refusals.reason}.")
                advice = phrase("Check the meter's sign, unit and scale. The rest of its messages is lost too.")
                yield Trouble("refused_readings", series, message, advice)
        if kept.demand_step and kept.prompt_steps >= _REGULAR_STEPS and known.measured_at:
            ended_at = kept.demand_step + self._step
            if patience < known.measured_at - ended_at < _GIVEN_UP_AFTER:
                message = phrase(f"The demand has not been reported since {local_text(self.site, ended_at)}.")
                advice = phrase("Check the meter and its link. Until then, replans expect the usual demand.")
                yield Trouble("silent_meter", "demand_kw", message, advice)

    @property
    def _step(self) -> pd.Timedelta:
        return pd.Timedelta(minutes=self.site.step_minutes)

    def _keep(self, kept: _Kept) -> None:
        if kept != self._kept:
            self._kept = kept
            self.journal.keep_fact("postings", kept.model_dump(mode="json"))
