"""One monthly series, written in every layout, reads back the same."""

import datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.files.long_layouts import GERMAN, LONG
from tests.files.tables import as_csv, as_xlsx, known, read
from tests.files.wide_layouts import WIDE

LANGUAGES = {
    "German": GERMAN,
    "French": "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc.",
    "Spanish": "Enero Febrero Marzo Abril Mayo Junio Julio Agosto Septiembre Octubre Noviembre Diciembre",
    "Italian": "gen feb mar apr mag giu lug ago set ott nov dic",
    "Portuguese": "JAN FEV MAR ABR MAI JUN JUL AGO SET OUT NOV DEZ",
    "Dutch": "jan feb mrt apr mei jun jul aug sep okt nov dec",
    "Polish": "sty lut mar kwi maj cze lip sie wrz paź lis gru",
    "Russian": "янв фев мар апр май июн июл авг сен окт ноя дек",
    "Chinese": " ".join(f"{month}月" for month in range(1, 13)),
    "codes": " ".join(f"M{month:02}" for month in range(1, 13)),
}
LAYOUTS = LONG | WIDE


@st.composite
def monthly_series(draw):
    first = draw(st.integers(1965 * 12, 2020 * 12))
    quarters = draw(st.lists(st.integers(1, 40_000), min_size=40, max_size=52))
    return {datetime.date(n // 12, n % 12 + 1, 1): price / 4 for n, price in enumerate(quarters, first)}


FORMS = {
    "commas": as_csv,
    "semicolons": lambda path, rows: as_csv(path, rows, ";"),
    "tabs": lambda path, rows: as_csv(path, rows, "\t"),
    "xlsx": as_xlsx,
}


@pytest.mark.parametrize("name", LAYOUTS)
@settings(max_examples=settings().max_examples // 15)
@given(series=monthly_series())
def test_a_series_reads_back_the_same(tmp_path, name, series):
    rows, options = LAYOUTS[name]
    for form, save in FORMS.items():
        path = save(tmp_path / "table", list(rows(series)))
        assert known(read(path, **options)) == {str(day): price for day, price in series.items()}, form


@pytest.mark.parametrize("language", LANGUAGES)
def test_months_in_other_languages(tmp_path, language):
    names = LANGUAGES[language].split()
    expected = {f"{year}-{month:02}-01": year + month / 4 for year in (2019, 2020) for month in range(1, 13)}
    cells = [(year, name, year + month / 4) for year in (2019, 2020) for month, name in enumerate(names, 1)]
    across = [["", *names], *([year, *(value for one, _, value in cells if one == year)] for year in (2019, 2020))]
    joined = [[f"{year}年{name}" if language == "Chinese" else f"{name} {year}", value] for year, name, value in cells]
    for rows in (across, cells, joined):
        assert known(read(as_csv(tmp_path / "table.csv", rows, ";"))) == expected
