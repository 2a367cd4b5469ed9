"""A monthly series with its periods across the columns."""

import calendar
import datetime

from tests.files.tables import layouts

ENGLISH = calendar.month_abbr[1:]
WIDE, layout = layouts()


def years(series):
    return sorted({day.year for day in series})


def in_year(series, year, months=range(1, 13)):
    return [series.get(datetime.date(year, month, 1), "") for month in months]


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


@layout()
def years_after_the_months(series):
    yield [*reversed(ENGLISH), "Year"]
    yield from ([*reversed(in_year(series, year)), year] for year in years(series))
