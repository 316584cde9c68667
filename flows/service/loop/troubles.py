"""The alarms that the loop raises itself, each with what to do about it."""

from collections.abc import Iterable, Iterator

import pandas as pd

from flows.service.loop.freshness import silent_stores
from flows.service.loop.known import Known
from mgmodel.forecasting.meters import Finding
from mgmodel.phrases import phrase
from mgmodel.plan.orders import clock_text
from mgmodel.site import Site
from tasks.live.alarms import Trouble
from tasks.live.issued import Issued
from tasks.live.journal import Journal


def local_text(site: Site, moment: object) -> str:
    """A date and a time on the site's clock."""
    local = pd.Timestamp(moment).tz_convert(site.timezone)
    return f"{local:%Y-%m-%d} {clock_text(local)}"


def stale(known: Known, now: pd.Timestamp) -> Trouble | None:
    """If the newest state is too old to replan from."""
    if known.measured_at is None or now - known.measured_at <= known.stale_after:
        return None
    message = phrase(f"Measurements are stale: the last state is from {local_text(known.site, known.measured_at)}.")
    advice = phrase("Check the plant's controller and its link. Until they work, enter the levels on the page.")
    return Trouble("stale", None, message, advice)


def failed(reason: str) -> Trouble:
    """For a replan that gave no set-points."""
    advice = phrase("Watch the levels yourself until a replan works. It is tried again each minute.")
    return Trouble("failed", None, phrase(f"The last replan failed: {reason.rstrip('.')}."), advice)


def clock_went_back(site: Site, latest: pd.Timestamp) -> Trouble:
    """For a clock that is now earlier than the newest state."""
    when = local_text(site, latest)
    message = phrase(f"This computer's clock has gone back, so the state of {when} and its set-points are not used.")
    return Trouble("clock", None, message, phrase("See that the clock is right, and then report the state again."))


def silent_levels(known: Known, now: pd.Timestamp) -> Iterator[Trouble]:
    """For each store whose level no state gives any more."""
    advice = phrase("Check its meter and its link, or enter the level on the page. Until then the engines run more.")
    for store in silent_stores(known, now):
        since = local_text(known.site, known.reported_at(store.name) or known.heard.first_at)
        message = phrase(f"The level of {store.name} has not been reported since {since}.")
        yield Trouble("stale_level", store.name, message, advice)


def engine_faults(known: Known) -> Iterator[Trouble]:
    """For each engine that the loop has taken out."""
    advice = phrase(
        "Read the fault on its controller and repair it. Then start the engine, or put it back in service on the page."
    )
    for outage in known.outages:
        name, when = outage.engine, local_text(known.site, outage.start)
        if outage.cause == "tripped":
            message = phrase(f"{name} had stopped by {when}, though it was ordered to run. It is taken out of service.")
            yield Trouble("tripped", name, message, advice)
        elif outage.cause == "not_started":
            message = phrase(f"{name} had not started by {when}, though it was ordered to. It is taken out of service.")
            yield Trouble("not_started", name, message, advice)


def meter_faults(findings: Iterable[Finding]) -> list[Trouble]:
    """For each series that the judge of readings would call someone for."""
    return [Trouble("meter", found.series, found.message, found.advice) for found in findings if found.is_alarm]


def unserved(issued: Issued | None) -> Iterator[Trouble]:
    """If a replan leaves demand unserved."""
    if messages := warnings_of(issued, "unserved"):
        advice = phrase("Put an engine back in service if you can. If not, warn the customers and cut what can wait.")
        yield Trouble("unserved", None, " ".join(messages), advice)


def warnings_of(issued: Issued | None, kind: str) -> list[str]:
    """A replan's warnings of one kind."""
    entries = issued.plan.summary.get("warnings", []) if issued else []
    return [entry["message"] for entry in entries if entry["kind"] == kind]


def journal_faults(journal: Journal) -> Iterator[Trouble]:
    """If the journal cannot be used, or a damaged one still lies beside it."""
    if reason := journal.write_failure or journal.damage:
        message = phrase(f"Reports cannot be kept, because the journal cannot be used: {reason}.")
        yield Trouble("journal", None, message, phrase(f"Check the disk that holds {journal.path}. It may be full."))
    elif files := journal.set_aside_files():
        message = phrase("The journal was damaged. It was set aside, and what could still be read was kept.")
        advice = phrase(f"Check the disk, and the list of engines that are out of service. Then delete {files[-1]}.")
        yield Trouble("journal", None, message, advice)


def notes_on_unordered_starts(known: Known) -> list[str]:
    """A sentence for each running engine that was started by hand, or by the plant's own controller."""
    notes = []
    for unit in known.site.diesel:
        record = known.heard.engines.get(unit.name)
        if record and record.running and record.started_unordered and record.since:
            when = local_text(known.site, record.since)
            notes.append(phrase(f"{unit.name} was started by hand or by its own controller, at {when}."))
            if unit.min_up_h > (record.for_h(known.measured_at) or 0):
                notes[-1] += " " + phrase(f"It keeps its minimum run of {unit.min_up_h:g} h.")
    return notes
