"""What each form does to the plant, and what is asked first."""

from collections.abc import Callable
from dataclasses import replace

from flows.service.devices.plant_link import PlantLink
from flows.service.loop.entries import Trial
from flows.service.loop.replanner import Loop
from flows.service.web.dark_hours import dark_hours, unserved_steps
from flows.service.web.entries import Doubts, Fields, doubts_about_levels, state_of, state_words
from mgmodel.phrases import phrase
from mgmodel.plan.figures import NEGLIGIBLE_KWH
from tasks.live.outages import EngineOutage


class Actions:
    """`by_name` has a function for each form, which takes its fields and who sent it."""

    def __init__(self, loop: Loop, devices: PlantLink | None) -> None:
        self.loop, self.site = loop, loop.site
        self.by_name: dict[str, Callable[[Fields, str], None]] = {
            "sign-in": lambda fields, who: None,
            "levels": self._enter_levels,
            "take-out": self._take_out,
            "put-back": self._put_back,
            "undo": self._undo,
        }
        if devices and devices.control == "engines":
            self.by_name["hand-back"] = lambda fields, who: devices.hand_back(who)
            self.by_name["take-control"] = lambda fields, who: devices.take_control(who)

    def doubts(self, action: str, fields: Fields) -> Doubts:
        """What to ask before the action is carried out. It changes nothing."""
        if action == "levels":
            trial = self.loop.try_entry(state := state_of(self.site, fields))
            doubts = doubts_about_levels(self.site, fields, trial.expected)
            return self._with_outcome(replace(doubts, entry=state_words(self.site, state)), trial)
        if action == "take-out":
            trial = self.loop.try_entry(outage := _outage_of(fields))
            return self._with_outcome(Doubts(entry=phrase(f"Take {outage.engine} out of service")), trial)
        if action == "take-control":
            warning = phrase("mgmodel may then start an engine at any time. See that nobody is working on one.")
            return Doubts(entry=phrase("Let mgmodel start the engines"), lines=[warning])
        return Doubts()

    def _with_outcome(self, doubts: Doubts, trial: Trial) -> Doubts:
        if not (after := trial.after):
            unknown = phrase("No set-points could be worked out with this entry, so its effect is not known.")
            return replace(doubts, lines=[*doubts.lines, unknown])
        if trial.added_unserved_kwh <= NEGLIGIBLE_KWH:
            return doubts
        unserved = unserved_steps([after.plan], after.issued_at)
        return replace(doubts, dark=dark_hours(self.site, unserved, after.issued_at))

    def _enter_levels(self, fields: Fields, who: str) -> None:
        state = state_of(self.site, fields)
        with self.loop.undoable(state_words(self.site, state)):
            self.loop.take_state(state, who)
        self.loop.refresh()

    def _take_out(self, fields: Fields, who: str) -> None:
        outage = _outage_of(fields)
        with self.loop.undoable(phrase(f"Take {outage.engine} out of service")):
            self.loop.reports.take_out(outage, who)
        self.loop.refresh()

    def _put_back(self, fields: Fields, who: str) -> None:
        engine = fields.get("engine", "")
        with self.loop.undoable(phrase(f"Put {engine} back in service")):
            self.loop.reports.put_back(engine, who)
        self.loop.refresh()

    def _undo(self, fields: Fields, who: str) -> None:
        self.loop.undo(who, fields.get("entry", ""))
        self.loop.refresh()


def _outage_of(fields: Fields) -> EngineOutage:
    return EngineOutage.model_validate({"engine": fields.get("engine", "")})
