"""Currencies, units and price bases that quotes state outside their own columns."""

import pytest

import procure
from tests.files.tables import as_xlsx
from tests.files.test_listings import prices, quotes
from tests.support import write


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("supplier,price,notes\nA,9,\nB,850,price is for 100 pieces", "row 3: .* for 100 units"),
        ("supplier,price,notes\nA,9,quoted in EUR ex works\nB,8,USD delivered", "row 3: .*EUR and USD"),
        ("supplier,price,Quote currency\nA,9,Euro\nB,8,US Dollar", "row 3: .*euro and dollar"),
        ("supplier,price\nA (USD),9\nB (EUR),8", "row 3: .*USD and EUR"),
        ("All prices in EUR\nsupplier,price\nA,9\nB,$8", r"\$ and EUR"),
        (",USD,EUR\nsupplier,price,fee\nA,9,5", "USD and EUR"),
        ("supplier,price,currency\nA,9,GBP\nB,850,GBp", "GBP and GBp"),
        ("supplier,price (per M)\nA,900", "Write the number"),
        ("supplier,price (EUR/t),capacity (kg)\nA,900,500", "row 1: it mixes the units 't' and 'kg'"),
        ("supplier,price,Order unit\nA,9,kg\nB,8500,t", "row 3: it mixes the units"),
    ],
)
def test_what_would_give_a_wrong_order_is_refused(tmp_path, text, message):
    with pytest.raises(procure.InputError, match=message):
        quotes(write(tmp_path / "q.csv", text))


@pytest.mark.parametrize(
    "text",
    [
        "supplier,price,Quoted per\nA,9,1\nB,800,100",
        "supplier,price,notes\nA,9,price holds for 100 days\nB,8,price for 100 pieces or more",
        "supplier,price EUR,notes\nA,9,CAD drawing needed\nB,8,converted from a quote in USD",
        "supplier,price (EUR/t),capacity (tonnes)\nA,9,5\nB,8,5",
        "Prices in US dollars\nsupplier,price\nA,$9\nB,$8",
    ],
)
def test_harmless_remarks_are_passed_over(tmp_path, text):
    assert prices(write(tmp_path / "q.csv", text)) == {"A": 9, "B": 8}


@pytest.mark.parametrize(
    ("formats", "message"),
    [(("[$$-409]0.00", "[$$-1009]0.00"), r"US\$ and C\$"), (('0.00"/kg"', '0.00"/t"'), "'kg' and 't'")],
)
def test_number_formats_tell_dollars_and_units_apart(tmp_path, formats, message):
    def change(sheet):
        sheet["B2"].number_format, sheet["B3"].number_format = formats

    with pytest.raises(procure.InputError, match=f"cell B3: .*{message}"):
        quotes(as_xlsx(tmp_path / "q.xlsx", [["supplier", "price"], ["A", 9], ["B", 8]], change))
