"""Each key of the plant binds replans, or a note says that it does not."""

import re
from typing import get_args

import pandas as pd
import pytest
from pydantic import BaseModel

import mgmodel
from builders import BATTERY, ENGINE, ROOT, site
from tight_plants import TIMES, table_of

NOT_ABOUT_THE_PLANT = {"format_version", "based_on", "description", "currency", "example_date"}
NOT_ABOUT_THE_PLANT |= {"uncertainty", "inputs", "operation", "backtest"}
ONLY_REPORTED = {"co2_kg_per_l", "extrapolated"}
NOTED = {
    "risk": {"risk": {"weight": 0.5}},
    "lookahead_h": {"lookahead_h": 6},
    "end": {"batteries": [BATTERY | {"end": {"target": "full"}}]},
}
# A replan must pass the check, which also prices it. The other files make its forecast, or read its orders.
READ_BY_REPLANS = ["checks/*.py", "control/**/*.py", "plant/renewable_power.py", "plant/sky.py"]


def keys_of(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for key, field in annotation.model_fields.items():
            if key not in NOT_ABOUT_THE_PLANT | ONLY_REPORTED | set(NOTED):
                yield key
                yield from keys_of(field.annotation)
    for part in get_args(annotation):
        yield from keys_of(part)


def test_every_key_is_read_by_replans_or_their_check():
    files = [path for pattern in READ_BY_REPLANS for path in (ROOT / "mgmodel").glob(pattern)]
    read = set(re.findall(r"\.(\w+)", "".join(path.read_text(encoding="utf-8") for path in files)))
    keys = set(keys_of(mgmodel.Site))
    assert len(keys) > 100
    assert keys - read == set()


@pytest.mark.parametrize("key", NOTED)
def test_a_key_that_replans_do_not_use_gets_a_note(key):
    def notes(**keys):
        plant, state = site(diesel=[ENGINE], **keys), mgmodel.State(time=TIMES[0].isoformat())
        result = mgmodel.replan(plant, state, pd.DataFrame(), forecasts=table_of({"demand_kw": 50}))
        return [note for note in result.notes if note.startswith("Replans do not use")]

    assert key in notes(**NOTED[key])[0]
    assert notes(batteries=[BATTERY]) == []
