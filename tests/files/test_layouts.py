"""One monthly series, written in every layout, reads back the same."""

import calendar
import datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.files.tables import as_csv, as_xlsx, known, read

ENGLISH = calendar.month_abbr[1:]
LANGUAGES = {
    "German": "Januar Februar März April Mai Juni Juli August September Oktober November Dezember",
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
LAYOUTS = {}


def layout(**options):
    def register(function):
        LAYOUTS[function.__name__] = (function, options)

    return register


def years(series):
    return sorted({day.year for day in series})


def in_year(series, year, months=range(1, 13)):
    return [series.get(datetime.date(year, month, 1), "") for month in months]


def last_day(day):
    return day.replace(day=calendar.monthrange(day.year, day.month)[1])


@layout(where=["Item=Maize (white)", "market=north"], column="price")
def long_with_items_and_markets(series):
    yield ["market", "price", "Item", "date", "stock"]
    yield ["#loc", "#value", "#item+name", "#date", "#stock"]
    for day, price in series.items():
        for market in ("South", "North"):
            yield [market, price + len(market) * (market == "South"), "Maize (white)", day, 3]
            yield [market, 1.5, "Maize", day, 4]


@layout(where="code=7")
def long_by_a_numeric_code(series):
    yield ["code", "Month", "Price"]
    for code in ("012", "007"):
        yield from ([code, f"{day:%Y-%m}", price if code == "007" else 1.5] for day, price in series.items())


@layout()
def years_down_with_an_annual_column(series):
    yield from (["Synthetic index"], ["Series Id:", "ZZ1"], ["Base Date:", 198200], [])
    yield ["Year", *ENGLISH, "Annual", "HALF1"]
    yield from ([year, *in_year(series, year), 5.5, 6.5] for year in reversed(years(series)))
    yield from (["Average", *[1.5] * 12], ["Source: synthetic"])


@layout()
def years_down_with_numbered_months(series):
    yield ["Year", *range(1, 13)]
    yield from ([f"{year}*", *in_year(series, year)] for year in years(series))


@layout(where="Crop=Oats")
def years_down_for_several_items(series):
    yield ["Crop", "Year", "Total", *ENGLISH]
    for year in years(series):
        yield from (["Rye", year, 9.5, *[1.5] * 12], ["Oats", year, 9.5, *in_year(series, year)])


@layout()
def seasons_down(series):
    yield ["Marketing year", *ENGLISH[8:], *ENGLISH[:8]]
    for year in range(years(series)[0] - 1, years(series)[-1] + 1):
        autumn, spring = in_year(series, year, range(9, 13)), in_year(series, year + 1, range(1, 9))
        yield [f"{year}/{(year + 1) % 100:02}", *autumn, *spring]


@layout()
def months_down_and_years_across(series):
    yield ["Month", *years(series)]
    for month, name in enumerate(ENGLISH, 1):
        yield [name, *(series.get(datetime.date(year, month, 1), "") for year in years(series))]
    yield ["Average", *[1.5] * len(years(series))]


@layout(column="Zinc")
def dates_across(series):
    yield from (["Metal prices"], ["Group", "Product", "Unit", *series, "Change"])
    yield from (["Metals"], ["Metals", "Tin", "$/t", *[1.5] * len(series), 0.5])
    yield from (["Metals", "Zinc", "$/t", *series.values(), 0.5], ["Source: synthetic"])


@layout(column="Kenya Maize")
def dates_across_newest_first_by_two_labels(series):
    yield ["Country", "Item", *(f"{day:%Y}M{day:%m}" for day in reversed(series))]
    yield from (["Kenya", "Beans", *[1.5] * len(series)], ["Chad", "Maize", *[2.5] * len(series)])
    yield ["Kenya", "Maize", *reversed(series.values())]


@layout(where="geo=BE")
def compact_dates_across(series):
    yield ["geo", *(int(f"{day:%Y%m}") for day in series)]
    yield from (["BE", *series.values()], ["DE", *[":"] * len(series)])


@layout(column="Zinc")
def months_across_under_their_years(series):
    yield ["", *(day.year if day.month == 1 or day == min(series) else "" for day in series)]
    yield ["Product", *(ENGLISH[day.month - 1] for day in series)]
    yield from (["Tin", *[1.5] * len(series)], ["Zinc", *series.values()])


@layout(column="Crude oil, Brent")
def names_units_and_codes(series):
    yield from (["Commodity prices"], ["monthly, in nominal dollars, 1960 to present"], ["Updated on May 02, 2024"], [])
    yield ["", "Crude oil, average", "Crude oil, Brent", "Gas index"]
    yield ["", "($/bbl)", "($/bbl)", "(2010=100)"]
    yield ["", "CRUDE_PETRO", "CRUDE_BRENT", "iNATGAS"]
    yield from ([f"{day:%Y}M{day:%m}", 1.5, price, "\u2026"] for day, price in series.items())


@layout(column="PZINC")
def codes_descriptions_and_frequencies(series):
    yield ["Commodity", "PALLFNF", "PZINC"]
    yield ["Commodity.Description", "All Commodity Price Index, 2016 = 100", "Zinc, high grade 98% pure, per tonne"]
    yield from (["Data Type", "Index", "USD"], ["Frequency", "Monthly", "Monthly"])
    yield from ([f"{day.year}M{day.month}", 1.5, price] for day, price in series.items())


@layout(column="A2")
def descriptions_with_dates_and_counts(series):
    yield from (["", "Index; Tin", "Index; Zinc"], ["Unit", "Index Numbers", "Index Numbers"])
    yield from (["Series Start", min(series), min(series)], ["No. Obs", 48, 48], ["Series ID", "A1", "A2"])
    yield from ([day, 1.5, price] for day, price in series.items())


@layout(column="4711")
def numeric_codes_under_names(series):
    yield from (["", "Tin", "Zinc"], ["", 4710, 4711])
    yield from ([day, 1.5, price] for day, price in series.items())


@layout(column="BB=F close")
def groups_over_their_first_column_only(series):
    yield from (["", "Open", "", "Close", ""], ["Date", "AA=F", "BB=F", "AA=F", "BB=F"])
    yield from ([day, 1.5, 2.5, 3.5, price] for day, price in series.items())


@layout(column="Price")
def preamble_with_a_date_where_the_dates_are(series):
    yield from (["Printed", datetime.date(2024, 5, 2)], ["Plant", "North"], ["Buyer", "Kim"])
    yield ["Item", "Date", "Price [EUR/t]", "Lots"]
    yield from (["P-1", day, price, 2] for day, price in series.items())
    yield ["End of report"]


@layout()
def disclaimer_and_no_header(series):
    yield ["Prices are indicative only", "and subject to change", "without notice."]
    yield from ([day, price] for day, price in series.items())
    yield ["Source: Statistics Office", 2024]


@layout()
def pages_with_headers_and_totals(series):
    for number, (day, price) in enumerate(series.items()):
        if number % 20 == 0:
            yield ["Date", "Price"]
        yield [day, price]
        if day.month == 12:
            yield [f"Total {day.year}", 99.5]


@layout()
def unnamed_year_and_month(series):
    yield from ([day.year, day.month, price] for day, price in series.items())


@layout()
def month_before_year_under_other_names(series):
    yield ["Per", "FY", "Price"]
    yield from ([day.month, day.year, price] for day, price in reversed(series.items()))


@layout(column="Index")
def year_beside_its_first_month_only(series):
    yield from (["Erzeugerpreise"], ["", "", "Index", "Veränderung"], ["", "", "2015=100", "in (%)"])
    names = LANGUAGES["German"].split()
    for day, price in series.items():
        yield [day.year if day.month == 1 or day == min(series) else "", names[day.month - 1], price, 0.5]
    yield from (["__________"], ["\u00a9 Statistikamt", 2024])


@layout()
def periods_with_annual_averages_and_labels(series):
    yield ["series_id", "year", "period", "label", "value", "footnote_codes"]
    for day, price in series.items():
        yield ["ZZ1", day.year, f"M{day:%m}", f"{day:%Y %b}", price, ""]
        if day.month == 12:
            yield ["ZZ1", day.year, "M13", f"{day.year} Annual", 99.5, "P"]


@layout()
def compact_months_with_a_thirteenth(series):
    yield ["MSN", "YYYYMM", "Value"]
    yield from (["ZZ", int(f"{day:%Y%m}"), price] for day, price in series.items())
    yield from (["ZZ", year * 100 + 13, 99.5] for year in years(series))


@layout()
def years_quarters_and_months_in_turn(series):
    yield ["", "Index"]
    for day, price in series.items():
        if day.month == 1:
            yield [day.year, 99.5]
        if day.month % 3 == 1:
            yield [f"{day.year}-Q{day.month // 3 + 1}", 88.5]
        yield [f"{day:%Y-%m}", price]


@layout()
def intervals_in_one_cell(series):
    yield ["Delivery", "Price"]
    yield from ([f"{day:%m/%d/%Y} to {last_day(day):%m/%d/%Y}", price] for day, price in series.items())


@layout()
def intervals_with_a_slash(series):
    yield from ([f"{day}/{last_day(day)}", price] for day, price in series.items())


@layout()
def intervals_in_two_columns(series):
    yield ["Valid from", "Valid to", "Price"]
    yield from ([day, last_day(day), price] for day, price in series.items())


@layout()
def compact_dates_under_a_code(series):
    yield ["MATNR", "BUDAT", "NETPR"]
    yield from (["P-1", int(f"{day:%Y%m%d}"), price] for day, price in series.items())


@layout()
def compact_dates_beside_a_time(series):
    yield ["PostingDate", "Time", "Price"]
    yield from ([int(f"{day:%Y%m%d}"), 120000, price] for day, price in series.items())


@layout()
def flagged_values(series):
    yield ["TIME", "Value"]
    flags = (" p", "", " e", "(P)", "*", "")
    yield from ([f"{day:%Y-%m}", f"{price:.2f}{flags[day.month % 6]}"] for day, price in series.items())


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
