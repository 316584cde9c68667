"""Why a replan's next engine starts or stops, in one sentence."""

from mgmodel.control.equipment import Equipment
from mgmodel.control.realtime.commitment import forced_states
from mgmodel.control.rolling import Rolling, Stretch
from mgmodel.control.values.fleets import FREE


def next_change(rolling: Rolling, first: int, course: list[Stretch]) -> str:
    """The first start or stop of the course, and what calls for it."""
    site = rolling.equipment.site
    for step, stretch in enumerate(course, start=first):
        before, after = stretch.before.running, stretch.dispatch.running
        out = rolling.timeline.terms[step].out  # an outage explains all other changes
        changed = sorted(
            (at for at, on in enumerate(after) if on != before[at]), key=lambda at: (not out[at], not after[at])
        )
        if changed:
            clock = rolling.timeline.times[step].tz_convert(site.timezone)
            today = rolling.timeline.times[first].tz_convert(site.timezone).date()
            when = "now" if step == first else f"at {clock:%H:%M}{'' if clock.date() == today else ' tomorrow'}"
            starting, stopping = ([site.diesel[at].name for at in changed if after[at] == on] for on in (True, False))
            what = ", and ".join(filter(None, [_doing(starting, "start"), _doing(stopping, "stop")]))
            return f"{what} {when}, because {_cause(rolling, step, stretch, changed[0])}."
    return f"No engine starts or stops in the next {len(course) * site.step_h:g} hours, if the forecast holds."


def _doing(names: list[str], verb: str) -> str:
    if len(names) < 2:
        return f"{names[0]} {verb}s" if names else ""
    return f"{', '.join(names[:-1])} and {names[-1]} {verb}"


def _cause(rolling: Rolling, step: int, stretch: Stretch, number: int) -> str:
    equipment, terms, dispatch = rolling.equipment, rolling.timeline.terms[step], stretch.dispatch
    starts, name = dispatch.running[number], equipment.site.diesel[number].name
    if terms.out[number]:
        return f"{name} has an outage"
    if forced_states(equipment, stretch.before, terms)[number] is not None:
        return f"{name} must run"
    if stretch.instruction.running[number] != starts:
        return "the orders that stand would leave the plant short"
    if rolling.fixed[step, number] != FREE:
        return "that was ordered, and the notice has passed"
    if sum(stretch.before.running) < equipment.site.min_diesel_online:
        return f"at least {equipment.site.min_diesel_online} must be running"
    return _economy(equipment, stretch, starts)


def _economy(equipment: Equipment, stretch: Stretch, starts: bool) -> str:
    """The net load and the stores' levels that make the change pay."""
    net_kw = stretch.powers.net_kw + sum(stretch.instruction.consumer_kw)
    levels = [
        f"{store.name} holds {100 * max(kwh - store.floor_kwh, 0) / (store.ceiling_kwh - store.floor_kwh):.0f} %"
        for store, kwh in zip(equipment.stores, stretch.before.level_kwh, strict=True)
        if store.ceiling_kwh > store.floor_kwh
    ]
    load = "the renewables are expected to cover the demand"
    if net_kw > 0:
        load = f"demand is expected to exceed the renewable power by {net_kw:,.0f} kW"
    if not starts:
        verdict = ", which the rest of the plant meets more cheaply" if net_kw > 0 else ""
    elif sum(stretch.dispatch.running) <= sum(stretch.before.running):
        verdict = ", which these engines meet more cheaply"
    elif net_kw <= equipment.fleet(stretch.before.running).max_kw:
        verdict = ", with too little in hand for reserve or a worse turn"
    else:
        verdict = ", which the stores cannot give or had better not" if levels else ", which needs another engine"
    return load + verdict + (f" (of the usable energy, {' and '.join(levels)})" if levels else "")
