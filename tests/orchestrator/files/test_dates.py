from datetime import datetime

import pytest

from orchestrator.files.dates import date_order, parse_moment


@pytest.mark.parametrize(
    "cell",
    [
        *("2024-08-17 13:30", "2024-08-17T13:30:00.000", "2024/8/17 13:30", "202408171330", "20240817T133000"),
        *("8/17/2024 1:30:00 PM", "08/17/24 13:30", "17/08/2024 13:30", "17.08.2024 13.30", "17-Aug-24 13:30"),
        *("Saturday, August 17th, 2024 1:30 p.m.", "17 AUG 2024 13:30", "45521.5625", "08/17/2024 13:30 DST"),
    ],
)
def test_spellings_of_one_moment(cell):
    assert parse_moment(cell) == datetime(2024, 8, 17, 13, 30)


@pytest.mark.parametrize(
    ("cell", "iso"),
    [
        ("2024-08-17T13:00:00-05:00", "2024-08-17T13:00:00-05:00"),
        ("2024-08-17 13:00+0530", "2024-08-17T13:00:00+05:30"),
        ("2024-08-17T13:00Z", "2024-08-17T13:00:00+00:00"),
        ("08/17/2024 13:00 EDT", "2024-08-17T13:00:00-04:00"),
        ("2024-08-17 13:00 UTC-6", "2024-08-17T13:00:00-06:00"),
        ("12/31/2024 24:00", "2025-01-01T00:00:00"),
        ("8/17/2024 12:15 AM", "2024-08-17T00:15:00"),
        ("8/17/2024 12:15 PM", "2024-08-17T12:15:00"),
    ],
)
def test_offsets_and_the_ends_of_the_day(cell, iso):
    assert parse_moment(cell).isoformat() == iso


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("01/02/2024", "its day or its month first"),
        ("2.02408E+11", "a spreadsheet has rounded"),
        *((cell, "not a date") for cell in ("", "12", "2024-02-30", "2024-08-17 25:00", "2024-08-17 13:00 XYZ")),
        *((cell, "not a date") for cell in ("13/13/2024", "2024-08-17 13:00+99:00", "9999-12-31 24:00")),
    ],
)
def test_what_is_no_clear_date_is_refused(cell, message):
    with pytest.raises(ValueError, match=message):
        parse_moment(cell)


@pytest.mark.parametrize(
    ("cells", "order"),
    [
        (["01/02/2024", "13/02/2024"], "dmy"),
        (["01/02/2024", "01/13/2024"], "mdy"),
        (["01.02.2024"], "dmy"),
        (["01/02/2024"] * 24 + ["01/03/2024"] * 24, "mdy"),
        (["01/02/2024"] * 24 + ["02/02/2024"] * 24, "dmy"),
        (["01/02/2024"] * 24, None),
        (["01/02/2024", "01/03/2024"], None),
    ],
)
def test_a_column_shows_its_own_order(cells, order):
    assert date_order(cells) == order
