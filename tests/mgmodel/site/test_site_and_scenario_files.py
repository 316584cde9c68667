"""Site, state and scenario files."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mgmodel
from builders import BATTERY, CASES, ENGINE, site
from mgmodel.files.yaml_file import model_text
from mgmodel.site.loading import bundled_sites
from tasks.inputs.site_files import SiteFiles
from tasks.runtime.workspace import Workspace

HEAD = "name: island\ntimezone: UTC\n"
UNIT = HEAD + "diesel:\n  - name: engine\n    max_kw: 100\n"
BENCHMARK = mgmodel.load_site("benchmark")


def load(tmp_path, content):
    (tmp_path / "site.yaml").write_bytes(content if isinstance(content, bytes) else content.encode())
    return mgmodel.load_site(tmp_path / "site.yaml")


@pytest.mark.parametrize("name", bundled_sites())
def test_bundled_sites_are_complete_and_survive_being_written(name, tmp_path):
    files = SiteFiles.load(name)
    assert "demand_kw" in files.columns
    assert load(tmp_path, model_text(files.site)) == files.site


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            UNIT + "    min_kW: 20\n",
            r"line 6: diesel\[0\].min_kW: unknown key.*20.*Did you mean min_kw\?.*Allowed here: name",
        ),
        (UNIT + "    min_kw: -5\n", r"line 6: diesel\[0\].min_kw: -5 is not allowed.*greater than or equal to 0"),
        (UNIT + "    min_kw: 0,5\n", "line 6.*write a decimal point"),
        (UNIT + "    min_kw: .nan\n", "line 6.*min_kw"),
        (UNIT + "    min_kw: 200\n", r"line 4.*min_kw \(200.0\) must not be above max_kw"),
        (UNIT + "    max_kw: 90\n", "line 6: duplicate key 'max_kw', also on line 5"),
        (UNIT + "wind:\n  - {name: Engine, rated_kw: 5}\n", "line 7: the name 'engine' is used twice"),
        (UNIT + "\tmin_kw: 5\n", "line 6.*spaces, not tabs"),
        (HEAD + "sheddable: [{name: demand, cost_per_h: 1}]\n", "second column 'demand_kw'"),
        (HEAD + "step_minutes: 7\n", "line 3: step_minutes: 7 is not allowed.*5, 6, 10"),
        (HEAD + "coordination: {priority: [{store: lake}]}\n", "line 3.*names 'lake'"),
        (HEAD + "inputs: {sources: [{feed: ree, provides: [demand_kw]}]}\n", "feed ree needs a station"),
        (HEAD + "inputs: {sources: [{file: a.csv, provides: [demnd_kw]}]}\n", "line 3.*'demnd_kw'"),
        (HEAD + "inputs: {holidays: Atlantis}\n", "line 3.*such as VI or ES-CN"),
        ("name: island\ntimezone: Canarias\n", "line 2.*IANA"),
        ("timezone: UTC\n", "name: this key is missing"),
        ("name: ../../etc\ntimezone: UTC\n", "line 1.*no slashes"),
        ("name: ..\ntimezone: UTC\n", "more than dots"),
        ("format_version: 2\nnew_key: 1\n", "format_version 2, from a newer mgmodel"),
        (HEAD + "based_on: site.yaml\n", "in a circle"),
        ("a: " + "[" * 5000 + "]" * 5000, "limit of 20 levels"),
        (
            "a0: &a0 [1, 1]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}, *a{n}]\n" for n in range(30)),
            "limit of 200,000 values",
        ),
        ("a: &a [*a]", "stands inside what it names"),
        ("a: !!python/object:os.system x", "tags"),
        ("#" * 2**21, "limit of 1 MB"),
        (HEAD + "wind:\n" + "".join(f"  - {{name: w{n}, rated_kw: 1}}\n" for n in range(501)), "limit of 500"),
    ],
    ids=range(26),
)
def test_a_mistake_in_a_site_file_is_explained(tmp_path, content, message):
    with pytest.raises(mgmodel.InputError, match=f"site.yaml.*{message}"):
        load(tmp_path, content)


def test_a_token_in_a_site_file_is_refused_without_being_shown(tmp_path):
    with pytest.raises(mgmodel.InputError, match="never the token") as refusal:
        load(
            tmp_path,
            HEAD + "inputs: {sources: [{feed: esios, station: 1342, token: hunter2, provides: [demand_kw]}]}\n",
        )
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_site_file_may_come_from_windows(tmp_path, encoding):
    assert load(tmp_path, "name: Breña\r\ntimezone: UTC\r\ncurrency: €\r\n".encode(encoding)).currency == "€"


def test_yaml_does_not_turn_names_and_clock_times_into_other_things(tmp_path):
    loaded = load(
        tmp_path,
        HEAD + "sheddable:\n  - {name: no, cost_per_h: 1e1, max_events: 010, windows: [{start: 17:30, end: 24:00}]}\n",
    )
    (consumer,) = loaded.sheddable
    assert (consumer.name, consumer.cost_per_h, consumer.max_events, consumer.windows[0].start) == (
        "no",
        10,
        10,
        "17:30",
    )


def test_a_site_takes_what_it_leaves_out_from_its_base(tmp_path):
    load(tmp_path, "name: mine\nbased_on: benchmark\npumped_hydro: []\ncoordination: {}\n")
    files = SiteFiles.load(str(tmp_path / "site.yaml"))
    assert (files.site.diesel, files.site.pumped_hydro) == (BENCHMARK.diesel, [])
    assert files.file_of(files.sources[0])[0].is_file()


@given(st.text(min_size=1, max_size=60))
def test_no_name_leads_outside_the_workspace(tmp_path_factory, name):
    root = tmp_path_factory.getbasetemp()
    assert Workspace(root).plans(name).resolve().parent == root / "plans"


@given(
    name=st.text(st.characters(categories=["L", "N", "P", "S"], exclude_characters="/\\."), min_size=1, max_size=9),
    size=st.floats(100, 1e9),
)
def test_any_site_survives_being_written(tmp_path_factory, name, size):
    written = site(
        name=name,
        diesel=[ENGINE | {"name": f"{name}0", "max_kw": size}],
        batteries=[BATTERY | {"end": {"target": 0.5}}],
    )
    assert load(tmp_path_factory.getbasetemp(), model_text(written)) == written


@given(st.binary(max_size=200) | st.text("ab:-[]{},&*!?|>'\"#%<\n 1", max_size=60).map(str.encode))
def test_arbitrary_bytes_give_a_clear_error(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "junk"
    path.write_bytes(content + b"\nnonsense: 1")
    for read in (mgmodel.load_site, mgmodel.load_state, lambda path: mgmodel.read_scenarios(path, BENCHMARK)):
        with pytest.raises(mgmodel.InputError, match="junk"):
            read(path)


CLEAN = (CASES / "breezy_3.csv").read_text()
HEADER, *ROWS = CLEAN.splitlines(keepends=True)


def read(tmp_path, text):
    (tmp_path / "day.csv").write_text(text, encoding="utf-16")
    return mgmodel.read_scenarios(tmp_path / "day.csv", BENCHMARK)


def test_a_scenario_file_may_come_from_spanish_excel_in_any_order(tmp_path):
    messy = "Escenarios\n\n" + (HEADER.upper().replace("_", " ") + "".join(reversed(ROWS))).replace(",", ";").replace(
        ".", ","
    )
    assert read(tmp_path, messy).to_frame().equals(read(tmp_path, CLEAN).to_frame())


def test_a_power_forecast_replaces_an_assets_weather(tmp_path):
    scenarios = read(tmp_path, CLEAN.replace("wind_speed_m_s", "wind_available_mw"))
    assert "wind_speed_m_s" not in scenarios.series
    assert np.allclose(scenarios.series["wind_available_kw"], 1000 * read(tmp_path, CLEAN).series["wind_speed_m_s"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("shed_2_kw", "other_kw"), "needs a column shed_2_kw"),
        (CLEAN.replace("demand_kw", "demand"), "needs a column demand_kw, whose header ends in its unit"),
        (CLEAN.replace("demand_kw", "demand_mw"), "Is it in W or MW"),
        (CLEAN.replace("demand_kw", "demand_w"), "Is it in W or MW"),
        (CLEAN.replace(",128.59,", ",NaN,"), "line 2, column 'demand_kw': the value is missing"),
        (CLEAN.replace(",128.59,", ",-128.59,"), "line 2.*outside the range"),
        (CLEAN.replace("0.338", "0.5"), "sum to 1.16"),
        (CLEAN.replace("0.338", "0.3", 1), "line 3.*differs"),
        (CLEAN + ROWS[0].replace("128.59", "1"), "line 146.*duplicate row"),
        (HEADER + "".join(ROWS[1:]), "scenario 1 has no row for 2016-05-03T00:00:00-04:00"),
        ("".join(row for row in [HEADER, *ROWS] if "T03:00" not in row), "gap"),
        (CLEAN.replace("-04:00", ""), "no time zone"),
        (HEADER + "".join(f"{number}{ROWS[0]}" for number in range(1001)), "limit of 1,000"),
    ],
    ids=range(13),
)
def test_a_mistake_in_a_scenario_file_is_explained(tmp_path, text, message):
    with pytest.raises(mgmodel.InputError, match=f"day.csv.*{message}"):
        read(tmp_path, text)


def test_a_share_may_be_written_as_a_percentage(tmp_path):
    battery = "batteries:\n  - {name: b, capacity_kwh: 9, max_charge_kw: 1, max_discharge_kw: 1, %s}\n"
    keys = "min_share: 20%, charge_efficiency: '92,5 %', end: {target: 57%}"
    (loaded,) = load(tmp_path, UNIT + battery % keys).batteries
    assert (loaded.min_share, loaded.charge_efficiency, loaded.end.target) == (0.2, 0.925, 0.57)
    with pytest.raises(mgmodel.InputError, match=r"line 7.*min_share.*less than or equal to 1"):
        load(tmp_path, UNIT + battery % "min_share: 120%")
    (tmp_path / "state.yaml").write_text("day_start_shares: {b: 45%}\n")
    assert mgmodel.load_state(tmp_path / "state.yaml").day_start_shares == {"b": 0.45}


@pytest.mark.parametrize(
    ("litres_at_25_kw", "litres_at_10_kw"), [(12, 8.4), (4, 1.6)], ids=["in line", "in proportion"]
)
def test_a_datasheet_that_starts_above_the_minimum_is_extended_with_a_note(tmp_path, litres_at_25_kw, litres_at_10_kw):
    curve = f"[{{power_kw: 25, litres_per_h: {litres_at_25_kw}}}, {{power_kw: 100, litres_per_h: 30}}]"
    loaded = load(tmp_path, f"{UNIT}    min_kw: 10\n    fuel: {{price_per_l: 1, curve: {curve}}}\n")
    (unit,) = loaded.diesel
    assert (unit.fuel.curve[0].power_kw, unit.fuel.curve[0].litres_per_h) == (10, pytest.approx(litres_at_10_kw))
    assert unit.notes == (
        f"engine: the fuel curve starts at 25 kW, and is extended to {litres_at_10_kw} l/h at 10 kW.",
    )
    assert load(tmp_path, model_text(loaded)) == loaded
