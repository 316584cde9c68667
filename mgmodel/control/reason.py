"""Why a replan's next engine starts or stops, in one sentence."""

from mgmodel.control.realtime.commitment import forced_states
from mgmodel.control.rolling import Rolling, Stretch
from mgmodel.control.values.fleets import FREE


def next_change(rolling: Rolling, first: int, course: list[Stretch]) -> str:
    """The first start or stop of the course, and what calls for it."""
    site = rolling.equipment.site
    for step, stretch in enumerate(course, start=first):
        before, after = stretch.before.running, stretch.dispatch.running
        changed = sorted((at for at, on in enumerate(after) if on != before[at]), key=lambda at: not after[at])
        if changed:
            clock = rolling.timeline.times[step].tz_convert(site.timezone)
            today = rolling.timeline.times[first].tz_convert(site.timezone).date()
            when = "now" if step == first else f"at {clock:%H:%M}{'' if clock.date() == today else ' tomorrow'}"
            what = " and ".join(f"{site.diesel[at].name} {'starts' if after[at] else 'stops'}" for at in changed)
            return f"{what} {when}, because {_cause(rolling, step, stretch, changed[0])}."
    return f"No engine starts or stops in the next {len(course) * site.step_h:g} hours, if the forecast holds."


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
    net_kw = stretch.powers.net_kw + sum(stretch.instruction.consumer_kw)
    facts = [
        f"demand is expected to exceed the renewable power by {net_kw:,.0f} kW"
        if net_kw > 0
        else "the renewables are expected to cover the demand"
    ]
    facts += [
        f"{store.name} holds {max(level_kwh - store.floor_kwh, 0) / (store.ceiling_kwh - store.floor_kwh):.0%} of its "
        "usable energy".replace("%", " %")
        for store, level_kwh in zip(equipment.stores, stretch.before.level_kwh, strict=True)
        if store.ceiling_kwh > store.floor_kwh
    ]
    had_kw = equipment.fleet(stretch.before.running).max_kw
    if not starts:
        verdict = "which the rest of the plant meets more cheaply" if net_kw > 0 else "so it is not needed"
    elif sum(dispatch.running) <= sum(stretch.before.running):
        verdict = "which these engines meet more cheaply"
    elif net_kw <= had_kw:
        verdict = "which would leave too little in hand for reserve and for a worse turn"
    else:
        verdict = "which is best spared for later" if len(facts) > 1 else "which is more than the running engines give"
    if starts and net_kw > had_kw and len(facts) > 1:
        return f"{' and '.join(facts)}, {verdict}"
    return f"{facts[0]}, {verdict}" + (f" ({'; '.join(facts[1:])})" if facts[1:] else "")
