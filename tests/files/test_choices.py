"""Choosing a series from a table, and the messages that lead there."""

import pytest

from tests.files.tables import as_csv, read, refusal
from tests.support import write

LONG = [["id", "date", "unit", "market", "commodity", "currency", "price"]] + [
    [f"r{month}{item}{market}", f"2020-0{month}", "kg", market, f"Crop {item} (white)", currency, item + 0.5]
    for month in (1, 2, 3)
    for item in range(47)
    for market, currency in (("North", "KES"), ("South", "UGX"))
]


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


def test_forward_prices_in_a_long_table_are_told_apart_by_their_delivery(tmp_path):
    rows = [[f"2020-01-0{day}", f"2021-0{month}", 1.5] for day in (1, 2) for month in (1, 2)]
    path = as_csv(tmp_path / "p.csv", [["Date", "Delivery month", "Price"], *rows])
    assert refusal(path, date_column="Date").endswith('--where "Delivery month=2021-01"')


def test_where_takes_every_spelling_of_a_name(tmp_path):
    path = write(tmp_path / "p.csv", "date,item,p\n2020-01,Oats,1\n2020-02,OATS.,2\n2020-03,Oats 2,3")
    assert read(path, where="item=Oats").notes == ("p.csv: 'Oats' is taken to include Oats, OATS.",)
    assert read(path, where="item=oats-2").values.tolist() == [3]


def test_a_change_of_unit_is_reported(tmp_path):
    series = read(write(tmp_path / "p.csv", "date,unit,price\n2020-01,kg,1\n2020-02,KG,1\n2020-03,90 kg,90"))
    assert "column 'unit' has KG, 90 kg" in series.notes[0]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("date,item,p\n2020-01,Barley,1", {"where": "item=Barly"}, "Did you mean 'Barley'?"),
        ("date,item,p\n2020-01,A+,1\n2020-02,A-,1", {"where": "item=A"}, "no row has 'A'"),
        ("date,item,p\n2020-01,Barley,1", {"where": "crop=Barley"}, "there is no column 'crop'"),
        ('date,"Copper, grade A",Tin\n2020-01,1,2', {"column": "coper"}, "Did you mean 'Copper, grade A'?"),
        ("date,p\n2020-01,1", {"column": "date"}, "holds the dates"),
        (",Close,Close\nDate,A,B\n2020-01,1,2", {"column": "close"}, "fits several columns: Close A, Close B"),
        (
            "Item,2019,2020,2021,2022\nA,1,2,3,4\nB,1,2,3,4",
            {},
            "several rows hold a series: A, B. Choose one with --column",
        ),
        ("Item,2019,2020,2021,2022\nTin,1,2,3,4", {"column": "Tim"}, "Did you mean 'Tin'?"),
        ("Item,2019,2020,2021,2022\nA,1,2,3,4\nA,1,2,3,4", {"column": "A"}, "row 3: row 2 has the same name"),
        ("Month,2017,2018,2019,2020\nDec,1,2,3,4\nJan,1,2,3,4\nFeb,1,2,3,4", {}, "row 1: the months run over"),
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
        ("2010" + ",1" * 12 + "\n2020" + ",2" * 12, {}, "If they are months, head them Jan to Dec"),
        ("date,p\n" + ",1\n" * 4 + "2020-01,1\n" * 9, {}, "row 2: in column 'date', the date is blank"),
        ("from,to,p\n2020-01,2020-12,1\n2020-02,2020-03,2", {}, "--date-column"),
    ],
)
def test_refusals(tmp_path, text, options, message):
    assert message in refusal(write(tmp_path / "p.csv", text), **options)


def test_options_are_checked_on_the_command_line(cli):
    write("p.csv", "date,p\n2020-01,1")
    assert "--where: write 'item' as COLUMN=VALUE" in cli("fit", "p.csv", "--where", "item", code=2).stderr
    assert "COLUMN=VALUE" in cli("fit", "p.csv", "--where", "=Barley", code=2).stderr
    assert "--absent is for demand" in cli("fit", "p.csv", "--absent", "zero", code=2).stderr


@pytest.mark.parametrize("options", [{}, {"column": "nothing like it"}, {"column": "Commodity"}, {"where": "zz=1"}])
def test_messages_stay_short(tmp_path, options):
    names = [f"Commodity {number}, of a grade that takes a good many words to describe" for number in range(400)]
    path = as_csv(tmp_path / "p.csv", [["Date", *names], *([f"2020-0{month}", *[1.5] * 400] for month in (1, 2))])
    assert len(refusal(path, **options)) < 300
