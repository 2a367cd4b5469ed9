"""Dates and marks in publishers' tables."""

import numpy as np
import pandas as pd
import pytest

import procure
from tests.files.tables import as_csv, known, read
from tests.support import write


@pytest.mark.parametrize(
    ("cell", "moment"),
    [
        ("2019 Q3", "2019-07-01"),
        ("3Q19", "2019-07-01"),
        ("T3 2019", "2019-07-01"),
        ("3. Quartal 2019", "2019-07-01"),
        ("2019-S2", "2019-07-01"),
        ("2019MM07", "2019-07-01"),
        ("2019-W27", "2019-07-01"),
        ("1 de julio de 2019", "2019-07-01"),
        ("2019 [YR2019]", "2019-01-01"),
        ("Jul 2019 (p)", "2019-07-01"),
        ("Jul 2019 \u2013 Sep 2019", "2019-07-01"),
        ("20190701.0", "2019-07-01"),
        ("20190701082609", "2019-07-01T08:26:09"),
        ("2019KW03", "2019-07-01"),
        ("1-7 Jul 2019", "2019-07-01"),
        ("Dec 30 - Jan 5, 2020", "2019-12-30"),
        ("30.12.-05.01.2020", "2019-12-30"),
        ("7/31/2019 8:26 PM", "2019-07-31T20:26"),
        ("7/31/2019 12:05 am", "2019-07-31T00:05"),
        ("2019-07-01T8:26:09.5Z", "2019-07-01T08:26:09"),
        ("2019-07-01 08:00 - 09:00", "2019-07-01T08:00"),
        ("01.07.2019 23:00 - 02.07.2019 00:00 (CET/CEST)", "2019-07-01T23:00"),
        ("2019-07-01T00:00+02:00/2019-07-02T00:00+02:00", "2019-07-01"),
    ],
)
def test_spellings_of_dates(tmp_path, cell, moment):
    assert read(as_csv(tmp_path / "p.csv", [["Date", "Price"], [cell, 1.5]])).dates == [np.datetime64(moment)]


@pytest.mark.parametrize(
    ("text", "dates"),
    [
        ("Year,Quarter,p\n2019,3,1\n2019,4,2", ["2019-07-01", "2019-10-01"]),
        ("Year,Period,p\n2019,Q04,1\n2019,Q05,9\n2020,Q01,2\n2020,Q02,3", ["2019-10-01", "2020-01-01", "2020-04-01"]),
        ("Year,Week,p\n2020,53,1\n2021,1,2", ["2020-12-28", "2021-01-04"]),
        ("Day,Month,Year,p\n30,Jan,2020,1\n2,Feb,2020,2", ["2020-01-30", "2020-02-02"]),
        ("Released,Year,Month,p\n2024-05-02,2020,1,1\n2024-05-02,2020,2,2", ["2020-01-01", "2020-02-01"]),
        ("Year,Q1,Q2,Q3,Q4,Year total\n2019,1,2,3,4,10", ["2019-01-01", "2019-04-01", "2019-07-01", "2019-10-01"]),
        ("Name,Code,2017,2018,2019,2020,\nChad,TCD,,1,2,3,", ["2018-01-01", "2019-01-01", "2020-01-01"]),
        ("Title,Resin\nRelease date,16-02-2022\n" + "".join(f"{2010 + n},1\n" for n in range(6)), None),
        ("date,p\n2020-01,1\n2020-02-01,2\n2020-03-01,3\n2020-04-01,4", [f"2020-0{n}-01" for n in range(1, 5)]),
    ],
)
def test_dates_from_several_cells(tmp_path, text, dates):
    assert list(known(read(write(tmp_path / "p.csv", text)))) == (dates or [f"{2010 + n}-01-01" for n in range(6)])


@pytest.mark.parametrize(
    "text",
    [
        "Year,Week,p\n2021,52,7\n2021,53,8\n2022,1,9",
        "Year,Period,p\n2021,12,7\n2021,13,8\n2022,1,9",
        "Order no,p\n" + "".join(f"2019010{n + 1},{7 + n}\n" for n in range(8)),
        "a,b,c,d,p\n2019,2021,2020,2023,7\n2001,2002,2003,2004,8\n1,2,3,4,9",
        "Year,Month,p\n2019,Nov,7\n2019,Dec,8\n2019,Jan,9\n2020,Feb,1",
        "Year,Month,p\n1,Nov,7\n1,Dec,8\n2,Jan,9",
        "Part,p\n4711-T1,7\n4712-T2,8\n5000K2,9",
        "Market,p\nMarket 12,7\nMarket 13,8\nMarket 14,9",
    ],
)
def test_what_only_looks_like_dates(tmp_path, text):
    series = read(write(tmp_path / "p.csv", text), column="p")
    assert (series.dates, series.values[:3].tolist()) == (None, [7, 8, 9])


def test_prices_in_the_range_of_years_are_no_years(tmp_path):
    series = read(write(tmp_path / "p.csv", "Month,Lots,Price\nJan,1,1800\nFeb,2,1950\nMar,3,1801"), column="Lots")
    assert series.dates is None


def test_a_column_of_a_wide_table_can_still_be_chosen(tmp_path):
    path = write(tmp_path / "p.csv", "Year,Jan,Feb,Mar,Apr,Annual\n2019,1,2,3,4,5\n2020,6,7,8,9,10")
    assert known(read(path, column="Annual")) == {"2019-01-01": 5, "2020-01-01": 10}
    assert known(read(path, column="Feb")) == {"2019-01-01": 2, "2020-01-01": 7}


def test_forward_prices_are_no_wide_table(tmp_path):
    text = "Date,Jan-25,Feb-25,Mar-25,Apr-25\n2024-01-02,1,2,3,4\n2024-01-03,5,6,7,8"
    with pytest.raises(procure.InputError, match="several columns hold numbers: Jan-25"):
        read(write(tmp_path / "p.csv", text))


@pytest.mark.parametrize("mark", ["\u2026", "...", "..", ":", ": c", "n.a.", "N.A", "x", "(NA)", "---", "[x]"])
def test_marks_for_missing(tmp_path, mark):
    series = read(as_csv(tmp_path / "p.csv", [["date", "p"], ["2020-01", mark], ["2020-02", 3], ["2020-03", mark]]))
    assert (known(series), len(series.values)) == ({"2020-02-01": 3}, 3)


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("text", ["North | Hill | 12", "a; b", "a, b, c"])
def test_marks_inside_text_cells(tmp_path, delimiter, text):
    rows = [["market", "date", "price"], *([text, f"2020-0{month}-01", month + 0.5] for month in (1, 2, 3))]
    for start in (0, 1):
        assert read(as_csv(tmp_path / "p.csv", rows[start:], delimiter)).values.tolist() == [1.5, 2.5, 3.5]


@pytest.mark.parametrize("spelling", ["%Y-%m-%dT%H:%M:%S%z", "%d.%m.%Y %H:%M"])
@pytest.mark.parametrize(("zone", "day"), [("Europe/Berlin", "2023-10-28"), ("America/Chicago", "2023-11-04")])
@pytest.mark.parametrize("step", ["h", "15min"])
def test_the_hour_that_a_clock_change_repeats(tmp_path, spelling, zone, day, step):
    moments = pd.date_range(day, periods=200, freq=step, tz=zone).strftime(spelling)
    series = read(as_csv(tmp_path / "p.csv", [["Time", "Price"], *([moment, 1.5] for moment in moments)]))
    assert len(series.values) == 200
    assert "clock change" in series.notes[0]


@pytest.mark.parametrize("repeated", ["2023-10-28 02:00", "2023-10-29 14:00"])
def test_other_repeated_hours_are_asked_about(tmp_path, repeated):
    moments = [*pd.date_range("2023-10-28", periods=60, freq="h").strftime("%Y-%m-%d %H:%M"), repeated]
    with pytest.raises(procure.InputError, match="--repeated mean"):
        read(as_csv(tmp_path / "p.csv", [["Time", "Price"], *([moment, 1.5] for moment in moments)]))
