"""A kind of store needs its schema, its constraints and its check. These fail if one of them is missing."""

import pytest

import mgmodel
from builders import BATTERY, ENGINE, HYDRO, HYDROGEN, WIND, day, site, solved
from mgmodel.site.storage import STORE_KINDS, Storage

EXAMPLES = {"batteries": BATTERY, "pumped_hydro": HYDRO, "hydrogen": HYDROGEN}


def test_every_kind_is_listed_and_has_a_block_in_the_site_and_in_the_state():
    assert set(Storage.__subclasses__()) == set(STORE_KINDS)
    for kind in STORE_KINDS:
        assert kind.block in mgmodel.Site.model_fields
        assert kind.block in mgmodel.State.model_fields


@pytest.mark.parametrize("kind", Storage.__subclasses__())
def test_every_kind_is_planned_checked_and_carried_to_the_next_day(kind):
    plant = site(diesel=[ENGINE], wind=[WIND], **{kind.block: [EXAMPLES[kind.block] | {"end": {"target": "none"}}]})
    (store,) = plant.storage
    plan = solved(plant, day([15], wind_available_kw=0))
    level = getattr(getattr(plan.end_state, kind.block)[store.name], kind.level_key)
    assert store.lowest_level <= level < store.initial_level
    assert plan.setpoints[f"{store.name}_kw"].tolist() == [15]
