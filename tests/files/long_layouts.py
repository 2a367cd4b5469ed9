"""A monthly series with its periods down the rows."""

import calendar
import datetime

from tests.files.tables import layouts

GERMAN = "Januar Februar März April Mai Juni Juli August September Oktober November Dezember"
LONG, layout = layouts()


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
    names = GERMAN.split()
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
    yield from (["ZZ", year * 100 + 13, 99.5] for year in {day.year for day in series})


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


@layout()
def years_in_rows_of_their_own(series):
    yield ["Period", "Price"]
    for day, price in series.items():
        if day.month == 1 or day == min(series):
            yield [day.year]
        yield [f"{day:%m - %B}", price]


@layout()
def a_release_date_beside_the_periods(series):
    yield ["LAST UPDATE", "TIME_PERIOD", "OBS_VALUE"]
    yield from (["14/03/24 23:00:00", f"{day:%Y-%m}", price] for day, price in series.items())


@layout()
def an_interval_whose_end_shows_the_order_of_day_and_month(series):
    yield ["Price", "PeriodEnd", "PeriodStart"]
    yield from ([price, f"{last_day(day):%d/%m/%Y}", f"{day:%d/%m/%Y}"] for day, price in series.items())


@layout(column="Zinc")
def units_that_look_like_numbers(series):
    yield from (["Release date", "Tin", "Zinc", "Source"], ["", "1000 t", "(t)"])
    yield from ([day, 1.5, price, "survey"] for day, price in series.items())


@layout(column="Close AA=F")
def serial_dates_under_a_ticker(series):
    yield from (["Price", "Open", "Close"], ["Ticker", "AA=F", "AA=F"], ["Date"])
    yield from ([(day - datetime.date(1899, 12, 30)).days, 1.5, price] for day, price in series.items())


@layout()
def compact_dates_beside_their_quarter(series):
    yield ["Year", "Quarter", "Date", "x"]
    yield from ([day.year, f"Q{(day.month + 2) // 3}", f"{day:%Y%m%d}", price] for day, price in series.items())
