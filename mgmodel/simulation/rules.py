"""The rules of thumb by which small plants are run: load following and cycle charging."""

from dataclasses import dataclass
from math import inf
from typing import Self

from mgmodel.control.condition import Condition
from mgmodel.control.contracts import worth_serving
from mgmodel.control.equipment import Equipment
from mgmodel.control.orders import Policy
from mgmodel.control.realtime.commitment import forced_states
from mgmodel.control.realtime.instruction import Instruction
from mgmodel.control.timeline import Powers, Timeline
from mgmodel.control.values.fleets import FREE
from mgmodel.simulation.cover import Cover
from mgmodel.site import Site


@dataclass(frozen=True)
class RuleSettings:
    """The knobs of a rule."""

    storage_h: float  # a store is counted on for the power that it could sustain this long
    fixed_kw: float = 0.0  # this and the two shares are the margin over the last measured net load
    demand_share: float = 0.0
    renewable_share: float = 0.0
    stores_first: bool = False  # the stores give what they can before the running engines rise from their minimum
    fitting: bool = False  # the last engine to be ordered is the cheapest that is large enough, not the next by merit
    charge_to_share: float | None = None  # cycle charging: engines run flat out, and one stays on up to this level

    @classmethod
    def defaults(cls, site: Site) -> Self:
        """Load following as the site file sets it. Engines that start by themselves need no margin, and come last."""
        if all(unit.notice_h == 0 for unit in site.diesel):
            return cls(site.step_h, stores_first=True)
        margin = site.backtest.following_reserve
        return cls(site.backtest.following_storage_h, margin.fixed_kw, margin.demand_share, margin.renewable_share)


class Rule(Policy):
    """Orders enough engines for the last measured net load, a margin and the site's reserve, less what the stores give.

    It sheds nobody. Energy consumers take any surplus, and are served late in the day for the rest.
    """

    def __init__(self, equipment: Equipment, timeline: Timeline, settings: RuleSettings, last: list[Powers]) -> None:
        """`last[n]` is the latest measurement before step n."""
        super().__init__(equipment, timeline)
        self.settings, self.last = settings, last
        self.open_steps = timeline.open.cumsum(axis=0).tolist()
        self.size_kwh = sum(
            (store.ceiling_kwh - store.floor_kwh) * store.dischargers[0].efficiency for store in equipment.stores
        )

    def look_ahead(self, step: int, condition: Condition, steps: int) -> list[Instruction]:
        """The rule has no forecast, so it takes the last step to go on."""
        return [self.on_the_present(step + lead, condition, self.last[step]) for lead in range(steps)]

    def on_the_present(self, step: int, condition: Condition, present: Powers) -> Instruction:
        """The rule's instruction for these powers."""
        equipment, settings, consumer_kw = self.equipment, self.settings, self._overdue_kw(step, condition)
        cycles = settings.charge_to_share is not None
        return Instruction(
            running=self._running(step, condition, present, sum(consumer_kw)),
            connected=(True,) * len(present.sheddable_kw),
            consumer_kw=consumer_kw,
            engines_kw=inf if cycles else 0.0,
            balancing=equipment.every_store if cycles or settings.stores_first else (),
        )

    def _running(self, step: int, condition: Condition, powers: Powers, consumers_kw: float) -> tuple[bool, ...]:
        equipment, settings, engines = self.equipment, self.settings, self.equipment.engines
        load_kw, renewable_kw = powers.load_kw, sum(powers.available_kw)
        net_kw = load_kw + consumers_kw - renewable_kw
        net_kw += settings.fixed_kw + settings.demand_share * load_kw + settings.renewable_share * renewable_kw
        cover = Cover(equipment, condition, powers)
        lasting_kw = sum(map(min, cover.rated_kw, (kwh / settings.storage_h for kwh in cover.deliverable_kwh)))
        share = sum(cover.deliverable_kwh) / self.size_kwh if self.size_kwh > 0 else 1.0

        def suffices(members: list[int]) -> bool:
            return cover.suffices(members, net_kw, lasting_kw)

        forced = forced_states(equipment, condition, self.timeline.terms[step])
        if self.longest_notice > 1 or self.follows_present:
            orders = self.fixed[step].tolist()
            forced = [bool(orders[at]) if on is None and orders[at] != FREE else on for at, on in enumerate(forced)]
        members = [at for at in equipment.merit if forced[at]]
        spare = sorted((at for at in equipment.merit if forced[at] is None), key=lambda at: not condition.running[at])
        charging = any(condition.running) and share < (settings.charge_to_share or 0.0) - 1e-9
        while spare and not (suffices(members) and (members or not charging)):
            chosen = spare[0]
            if settings.fitting and (enough := [at for at in spare if suffices([*members, at])]):
                chosen = min(enough, key=lambda at: (not condition.running[at], engines[at].costs_per_h[0]))
            members.append(chosen)
            spare.remove(chosen)
        return tuple(at in members for at in range(len(engines)))

    def _overdue_kw(self, step: int, condition: Condition) -> tuple[float, ...]:
        """What each energy consumer must get now, if it is to have its energy by the end of the day."""
        powers_kw = []
        for number, consumer in enumerate(self.equipment.site.energy_consumers):
            later_steps = self.open_steps[self.timeline.day_end[step] - 1][number] - self.open_steps[step][number]
            due_kw = (consumer.energy_kwh - condition.received_kwh[number]) / self.equipment.step_h
            overdue_kw = min(max(due_kw - later_steps * consumer.max_kw, 0.0), consumer.max_kw)
            powers_kw.append(overdue_kw * worth_serving(self.equipment, number))
        return tuple(powers_kw)
