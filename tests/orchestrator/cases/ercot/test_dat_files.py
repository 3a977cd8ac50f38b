import json

import numpy as np
import pytest

from orchestrator.cases.ercot import load_ames
from orchestrator.clock import parse_stamp
from orchestrator.errors import UserError

OLD_FILE = """
BASE_S\t100
MaxDay\t4
RTOPDur 30
RTDeltaT 15
DownReservePercent 0.2
{up} 0.3
#BusDataStart
2 0.05
#BusDataEnd
#ZoneDataStart
Zone1 1, 2 0.1 0.15
#ZoneDataEnd
#GenDataStart
GenCo1 1 1 0 11 0.001 0 1000 4 500
GenCo2 2 2 0 16 0.002 0 500 600
#GenDataEnd
#GenCostStart
GenCo1 200 3 20 15 1
GenCo2 100 30 25 2
#GenCostEnd
#GenFuelTypeStart
GenCo1 Coal
#GenFuelTypeEnd
#GenLearningDataStart
GenCo1 6000 1000 0.04 0.96 1 1 1 0.75 0.75 1 0.001 1
#GenLearningDataEnd
"""


def fixed_mw(case, hours, lead_minutes):
    stamps = parse_stamp(case.default_start) + 60 * np.array(hours)
    return case.conditions.forecast(stamps, 0 * stamps + lead_minutes).fixed_mw


def test_every_table_is_read(three_buses):
    case = load_ames(three_buses, 0, {})
    system, rules = case.system, case.system.rules
    first, second, third = system.generators
    assert (case.notes, case.default_horizon) == ([], "1d")
    assert case.own_design.markets[1].interval_minutes == (30, 30)
    assert (rules.energy_penalty, rules.excess_penalty) == (9000, 500)
    assert (rules.regulation_down_share, rules.regulation_share) == (0.05, 0.1)
    assert [(zone.name, zone.buses, zone.up_share) for zone in rules.reserve_zones] == [("City", ["2", "3"], 0.08)]
    assert [(line.to_bus, line.limit_mw) for line in system.lines] == [("2", 150), ("3", 400), ("3", 400)]
    assert [block.mw[0] for block in first.blocks] == [100] * 5
    assert [block.price[0] for block in first.blocks] == pytest.approx([16, 18, 20, 22, 24])
    assert (first.no_load_cost, first.ramp_up, first.initial_mw, first.min_up_minutes) == (100, 4, 200, 360)
    assert (second.startup_cost, second.cold_startup_cost, second.cold_start_minutes) == (300, 900, 240)
    assert (second.initial_on, second.initial_minutes, second.startup_mw) == (False, 300, 300)
    assert not third.HasField("ramp_up")
    assert fixed_mw(case, [0, 8, 23, 24], 0).tolist() == [[150, 300, 170, 150], [80, 150, 90, 80], [-40, -10, -40, -40]]


@pytest.mark.parametrize("up", ["UpReservePercent", "ReserveUpSystemPercent"])
def test_older_names_and_columns(tmp_path, up):
    (tmp_path / "old.dat").write_text(OLD_FILE.format(up=up))
    case = load_ames(tmp_path / "old.dat", 0, {})
    rules, (first, second) = case.system.rules, case.system.generators
    assert (case.notes, case.default_horizon) == ([], "3d")
    assert case.own_design.markets[1].interval_minutes == (15, 15)
    assert (rules.regulation_down_share, rules.regulation_share, rules.reserve_zones[0].up_share) == (0.2, 0.3, 0.15)
    assert (first.no_load_cost, len(first.blocks), first.cold_start_minutes, first.fuel) == (200, 4, 180, "coal")
    assert (second.no_load_cost, second.max_mw, second.cold_startup_cost, second.startup_cost) == (100, 500, 30, 25)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_encoding_line_ends_and_letter_case_change_nothing(three_buses, tmp_path, encoding):
    text = three_buses.read_text().replace("MaxDay", "Max_Day").replace("#GenData", "#GENDATA").replace("0.05", "0,05")
    (tmp_path / "saved.dat").write_bytes(text.replace("\n", " \t\r\n").encode(encoding))
    saved = load_ames(tmp_path / "saved.dat", 0, {})
    assert (saved.system, saved.notes) == (load_ames(three_buses, 0, {}).system, [])


def test_whatever_is_left_out_is_reported(edited):
    more = "MaxDays 9\nRandomSeed 1\n#WeatherStart\n1 2\n#WeatherEnd\nMaxDay 2"
    notes = load_ames(edited(("MaxDay 2", more), ("DemandFlag 1", "DemandFlag 0")), 0, {}).notes
    assert [note.partition("case.dat: ")[2][:34] for note in notes] == [
        "line 15: PriceSensitiveDemandFlag ",
        "line 5: MaxDays is unknown, and wa",
        "line 6: RandomSeed is not used: --",
        "line 7: #WeatherStart is unknown, ",
    ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("NumberOfBuses 3", "", "has no NumberOfBuses"),
        ("RTOPDur 60", "RTOPDur 35", r"line 6: .*RTOPDur.* divisor of 1440"),
        ("RTKDur 30", "RTKDur 40", r"RTKDur.* divisor of 60"),
        ("RTKDur 30", "RTKDur 30\nRTDeltaT 30", "line 8: RTDeltaT and RTKDur say the same"),
        ("MaxDay 2", "MaxDay 2\nMaxDay 3", "line 6: MaxDay is given twice"),
        ("MaxDay 2", "MaxDay", "line 5: write MaxDay and one value"),
        ("0.05  0.10", "5 10", "line 16: day_ahead_down: .* less than or equal to 1"),
        ("#LineDataEnd", "", "line 24: #LineDataStart is never closed; add #LineDataEnd"),
        ("#ZoneDataStart", "", "line 22: #ZoneDataEnd ends a table that has not begun"),
        ("Zones 1", "Zones 2", "line 12: .* ZoneData lists 1"),
        ("2,3", "2,4", "line 21: bus: is 4; give a whole number from 1 to 3"),
        ("150 20", "150 0", "line 26: North has a reactance of 0"),
        ("150 20", "150", "line 26: has 4 values; a row of LineData has 5"),
        ("100 15 0.01", "100 cheap 0.01", "line 33: b: 'cheap' is not a number"),
        ("100  500", "600  500", "line 33: the least output, 600 MW"),
        ("GenCo03 3", "GenCo2 3", "line 35: GenCo2 is there twice"),
        ("GenCo2  4", "GenCo9  4", "line 41: GenCo9 is not in GenData"),
        ("900  300", "300  900", "line 41: a cold start costs less"),
        ("0   -5", "0   0", "line 47: the initial hours are 0"),
        ("200 170\n", "200\n", "line 56: LSE1 has 23 hours"),
        ("2   1    0 25", "2   0    0 25", "line 69: LSE1 has hour 0 twice"),
    ],
)
def test_a_fault_names_its_line(edited, old, new, message):
    with pytest.raises(UserError, match=rf"case\.dat: .*{message}"):
        load_ames(edited((old, new)), 0, {})


def write_series(path, mw):
    path.write_text(json.dumps([{str(bus): [[mw + 10 * bus + day] * 24 for day in (0, 1)]} for bus in (2, 0, 1)]))


def test_net_load_files_beside_it_are_its_series(edited, tmp_path):
    write_series(tmp_path / "NetLoadScData.C3.DAM.json", 100)
    write_series(tmp_path / "NetLoadScData.C3.RTM.json", 200)
    case = load_ames(edited(), 0, {})
    assert fixed_mw(case, [23, 24], 840).tolist() == [[100, 101], [110, 111], [120, 121]]
    assert fixed_mw(case, [23, 24], 0).tolist() == [[200, 201], [210, 211], [220, 221]]
    assert case.span[1] - case.span[0] == 2 * 1440
    assert "net load comes from NetLoadScData.C3.DAM.json and" in case.notes[0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"2"', '"3"', 'has the buses 3, 0, 1; give each of "0" to "2" once'),
        ("120, ", "", 'bus "2", day 1: is not a list of 24'),
        ("121", "NaN", 'bus "2", day 2, hour 1'),
        ("121", '"121"', 'bus "2", day 2, hour 1'),
        ("}]", "}", "is not valid JSON"),
    ],
)
def test_a_fault_in_a_series_names_its_place(three_buses, tmp_path, old, new, message):
    path = tmp_path / "load.json"
    write_series(path, 100)
    path.write_text(path.read_text().replace(old, new, 1))
    with pytest.raises(UserError, match=f"load.json: {message}"):
        load_ames(three_buses, 0, {"forecast": str(path)})
