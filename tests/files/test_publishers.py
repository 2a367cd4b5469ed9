"""Dates, marks and refusals in publishers' tables."""

import datetime

import numpy as np
import pandas as pd
import pytest

import procure
from procure.files import delimited, workbook, xlsx
from tests.files.tables import as_csv, as_xlsx, known, read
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
        "Market,p\nMarket 12,7\nMarket 13,8\nMarket 14,9",
    ],
)
def test_what_only_looks_like_dates(tmp_path, text):
    series = read(write(tmp_path / "p.csv", text), column="p")
    assert (series.dates, series.values[:3].tolist()) == (None, [7, 8, 9])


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


LONG = [["id", "date", "unit", "market", "commodity", "currency", "price"]] + [
    [f"r{month}{item}{market}", f"2020-0{month}", "kg", market, f"Crop {item} (white)", currency, item + 0.5]
    for month in (1, 2, 3)
    for item in range(47)
    for market, currency in (("North", "KES"), ("South", "UGX"))
]


def refusal(path, **options):
    with pytest.raises(procure.InputError) as caught:
        read(path, **options)
    return str(caught.value).removeprefix(str(path))


def test_a_long_table_leads_to_one_series(tmp_path):
    path, crop = as_csv(tmp_path / "p.csv", LONG), "commodity=Crop 0 (white)"
    assert refusal(path) == (
        ", row 3: the date 2020-01-01 is also in row 2, and column 'commodity' has 47 values: Crop 0 (white), "
        f'Crop 1 (white), Crop 2 (white), Crop 3 (white) and 43 more. Choose one with --where "{crop}"'
    )
    assert refusal(path, where=crop).endswith("--where market=North")
    assert "mixes the currencies KES and UGX" in refusal(path, where=crop, repeated="mean")
    assert read(path, where=[crop, "market=North"]).values.tolist() == [0.5] * 3
    mixed = read(path, where=[crop, "commodity=Crop 2 (white)", "market=North"], repeated="mean")
    assert mixed.values.tolist() == [1.5] * 3
    assert "that mixes series" in read(path, where="market=North", repeated="mean").notes[-1]


def test_hours_in_a_column_of_their_own_are_no_series(tmp_path):
    rows = [["Date", "Hour", "Price"], *([f"2020-01-0{day}", hour, 1.5] for day in (1, 2) for hour in (1, 2))]
    assert "--repeated mean" in refusal(as_csv(tmp_path / "p.csv", rows), column="Price")


def test_a_change_of_unit_is_reported(tmp_path):
    series = read(write(tmp_path / "p.csv", "date,unit,price\n2020-01,kg,1\n2020-02,KG,1\n2020-03,90 kg,90"))
    assert "column 'unit' has KG, 90 kg" in series.notes[0]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("date,item,p\n2020-01,Barley,1", {"where": "item=Barly"}, "Did you mean 'Barley'?"),
        ("date,item,p\n2020-01,A+,1\n2020-02,A-,1", {"where": "item=A"}, "no row has 'A'"),
        ("date,item,p\n2020-01,Barley,1", {"where": "crop=Barley"}, "there is no column 'crop'"),
        ("date,p\n2020-01,1", {"column": "date"}, "holds the dates"),
        (",Close,Close\nDate,A,B\n2020-01,1,2", {"column": "close"}, "fits several columns: A, B"),
        (
            "Item,2019,2020,2021,2022\nA,1,2,3,4\nB,1,2,3,4",
            {},
            "several rows hold a series: A, B. Choose one with --column",
        ),
        ("Item,2019,2020,2021,2022\nTin,1,2,3,4", {"column": "Tim"}, "Did you mean 'Tin'?"),
        ("Item,2019,2020,2021,2022\nA,1,2,3,4\nA,1,2,3,4", {"column": "A"}, "row 3: row 2 has the same name"),
        ("Year,Nov,Dec,Jan,Feb\n2019,1,2,3,4", {}, "Write it like 2019/20"),
        ("Year,Jan,Feb,Mar,Apr\n2019,1,2,3,4\nZinc\n2019,5,6,7,8", {}, "Keep one table"),
        ("Year,Jan,Feb,Mar,Apr\n2019,1,2,5,3,4\n2020,1,2,3,4", {}, "row 2: it has 6 cells"),
        ("date,p\n" + "".join(f"{day}-Jan,1\n" for day in range(1, 20)), {}, "row 2: the date '1-Jan' has no year"),
        (
            "date,p\n2020-01-01 8:2,1\n2020-01-02 08:20,1\n2020-01-03 08:20,1",
            {},
            "row 2: in column 'date', '2020-01-01 8:2'",
        ),
        ("date,p\n2020-01,\u00a31.20\n2020-02,95 p", {}, "another unit"),
        ("from,to,p\n2020-01,2020-12,1\n2020-02,2020-03,2", {}, "--date-column"),
    ],
)
def test_refusals(tmp_path, text, options, message):
    assert message in refusal(write(tmp_path / "p.csv", text), **options)


def test_options_are_checked_on_the_command_line(cli):
    write("p.csv", "date,p\n2020-01,1")
    assert "--where: write 'item' as COLUMN=VALUE" in cli("fit", "p.csv", "--where", "item", code=2).stderr
    assert "--absent is for demand" in cli("fit", "p.csv", "--absent", "zero", code=2).stderr


@pytest.mark.parametrize("options", [{}, {"column": "nothing like it"}, {"column": "Commodity"}, {"where": "zz=1"}])
def test_messages_stay_short(tmp_path, options):
    names = [f"Commodity {number}, of a grade that takes a good many words to describe" for number in range(400)]
    path = as_csv(tmp_path / "p.csv", [["Date", *names], *([f"2020-0{month}", *[1.5] * 400] for month in (1, 2))])
    assert len(refusal(path, **options)) < 300


def test_hidden_rows_of_a_history_are_kept_and_reported(tmp_path):
    rows = [["Date", "Price"], *([datetime.date(2020, month, 1), month] for month in (1, 2, 3))]
    path = as_xlsx(tmp_path / "p.xlsx", rows, lambda page: setattr(page.row_dimensions[3], "hidden", True))
    assert "1 hidden row(s) are included (first: row 3)" in read(path).notes[0]
    assert read(path, hidden_rows="drop").values.tolist() == [1, 3]


@pytest.mark.parametrize(
    "rows",
    [
        [["Date", "Price"], ["2020-01", 1], ["2020-02", "=B2*2"]],
        [["Year", "Jan", "Feb", "Mar", "Apr"], [2019, 1, 2, 3, 4], [2020, "=B2", 2, 3, 4]],
    ],
)
def test_a_history_with_an_uncomputed_formula(tmp_path, rows):
    assert "cell B3: its formula has no computed value" in refusal(as_xlsx(tmp_path / "p.xlsx", rows))


def test_too_many_rows_are_refused_before_they_are_parsed(tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "MOST_ROWS", 5)
    monkeypatch.setattr(xlsx, "MOST_ROWS", 5)
    assert "limit of 2,000,000 rows" in refusal(write(tmp_path / "p.csv", b"p\0\r" * 6), encoding="no such thing")
    assert "limit of 2,000,000 rows" in refusal(as_xlsx(tmp_path / "p.xlsx", [[1]] * 6))
    blanks_and_line_breaks = 'p,note\n,\n\n1,"a\nb\nc"\n2,\n3,\n4,\n'
    assert read(write(tmp_path / "p.csv", blanks_and_line_breaks)).values.tolist() == [1, 2, 3, 4]


def test_too_many_cells(tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "MOST_CELLS", 5)
    monkeypatch.setattr(workbook, "MOST_CELLS", 5)
    for save in (as_csv, as_xlsx):
        assert "cells. Remove the columns" in refusal(save(tmp_path / "p", [[1, 2]] * 3))
    assert "100,000 columns" in refusal(write(tmp_path / "p", "1," * 100_002))


def test_empty_cells_up_to_the_last_column(tmp_path, monkeypatch):
    def format_cells(page):
        for column in (*range(2, 300), 16_384):
            page.cell(2, column).number_format = "0.0"

    assert read(write(tmp_path / "p.csv", f"p{',' * 200_000}\n1{',' * 16_383}\n2")).values.tolist() == [1, 2]
    assert read(as_xlsx(tmp_path / "p.xlsx", [["p"], [1], [2]], format_cells)).values.tolist() == [1, 2]
    monkeypatch.setattr(xlsx, "_MOST_EMPTY_CELLS", 100)
    assert "formatted but empty cells" in refusal(as_xlsx(tmp_path / "p.xlsx", [], format_cells))


def test_a_stray_cell_in_the_last_column(tmp_path):
    path = as_xlsx(tmp_path / "p.xlsx", [[1]] * 400, lambda page: page.cell(7, 16_384, "x"))
    assert "cell XFD7: this cell lies far to the right" in refusal(path)


@pytest.mark.parametrize(
    ("rest", "message"),
    [(b"junk", "not a readable xls workbook"), ("EncryptedPackage".encode("utf-16-le"), "password")],
)
def test_old_workbooks_that_cannot_be_read(tmp_path, rest, message):
    assert message in refusal(write(tmp_path / "p.xls", b"\xd0\xcf\x11\xe0" + rest))
