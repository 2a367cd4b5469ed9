"""The rows of a table of sources: quotes with lead times, index-linked prices and the terms of a contract."""

import re

from procure.errors import some_of
from procure.files.currencies import currency_in
from procure.files.entries import as_amounts, written_entries
from procure.files.lead_times import check_periods, convert_lead_times, take_lead_time_units
from procure.files.listing_header import PRICES, ListingHeader, find_listing_header
from procure.files.numbers import unit_of
from procure.files.price_basis import basis_in
from procure.files.shares import check_take_or_pay, take_percentages
from procure.files.sheet import Sheet, plain, words
from procure.files.terms import Entry, caption

_BOUNDS = ("price_floor", "price_cap")
_CONTRACT_TERMS = ("reservation_price", "reservation", "signing_fee", "take_or_pay")
_OPTIONAL = ("index", "premium", "unit_cost", *_BOUNDS, *_CONTRACT_TERMS)
_NONE = re.compile(r"[-\u2013\u2014]+|n/?a|n\.a\.|none|no|n|false|fixed|no (cap|floor|limit)", re.IGNORECASE)
_FOR_ONE = re.compile(r"(per |/ ?)(unit|piece)|\beach\b", re.IGNORECASE)


def _drop_nones(entries: list[Entry]) -> None:
    for _, row in entries:
        for key in _OPTIONAL:
            if _NONE.fullmatch(row.get(key, "")):
                del row[key]


def _check_bases_stated(header: ListingHeader, entries: list[Entry]) -> None:
    """Beside a price per 100, a bare cap or fee could be for 100 or for one."""
    prices = [key for key in PRICES if key in header.columns]
    in_headings = [basis_in(header.heading(key)).units or 1 for key in prices]
    for number, row in entries:
        if "per" in row or basis_in(row.get("unit", "")).units:
            continue
        texts = {key: f"{header.heading(key)} {row[key]} {unit_of(row[key])}" for key in prices if key in row}
        units = max([*in_headings, *(basis_in(text).units or 1 for text in texts.values())], default=1)
        for key, text in texts.items():
            if units > 1 and not basis_in(text).units and not _FOR_ONE.search(text):
                heading = header.heading(key)
                message = (
                    f"another price is for {units:,} units, so '{heading}' could be too. "
                    f"Call it '{heading} per {units}' or '{heading} per unit'"
                )
                raise header.error(message, number, key)


def _check_reservations(header: ListingHeader, entries: list[Entry]) -> None:
    for number, row in entries:
        if "reservation" in row and currency_in(
            f"{caption(header, entries, 'reservation')} {unit_of(row['reservation'])}"
        ):
            message = (
                "a reservation is a quantity. For the price of reserving a unit, call the column reservation_price"
            )
            raise header.error(message, number, "reservation")


def _drop_zeros(rows: list[Entry]) -> None:
    """A form may have 0 for each term that does not apply. Taken as given, these would make a contract of it."""
    for terms in (_CONTRACT_TERMS, ("index", "premium", *_BOUNDS)):
        if not any(row.get(key) for _, row in rows for key in terms):
            for _, row in rows:
                for key in terms:
                    row.pop(key, None)


def _check_bounds(header: ListingHeader, rows: list[Entry], is_indexed: bool) -> None:
    for number, row in rows:
        for key in _BOUNDS:
            if row.get(key) and not is_indexed:
                other = ", or call the column capacity if it is that" if key == "price_cap" else ""
                message = (
                    f"'{row['name']}' has a {key} but no index. Give it an index of 1 if it follows the market{other}"
                )
                raise header.error(message, number, key)
        if row.get("price_cap") == 0:
            raise header.error("a price_cap of 0 makes it free. Leave it blank if there is none", number, "price_cap")


def _place_premiums(header: ListingHeader, rows: list[Entry], is_indexed: bool) -> None:
    """In commodity trade a premium is paid over the index, and in options for the right to buy."""
    has_strike = "unit_cost" in header.columns and "strike" in words(header.heading("unit_cost"))
    for number, row in rows:
        if not row.get("premium"):
            row.pop("premium", None)
        elif is_indexed and not row.get("unit_cost"):
            row["unit_cost"] = row.pop("premium")
        elif has_strike and not is_indexed and "reservation_price" not in row:
            row["reservation_price"] = row.pop("premium")
        else:
            fault = "both a price and a premium" if is_indexed else "a premium but no index"
            raise header.error(
                f"'{row['name']}' has {fault}. If the premium is paid over the market price, give an index of 1 "
                "and no price; if it reserves a unit, put it in a column reservation_price",
                number,
                "premium",
            )


def _note_reading(header: ListingHeader, entries: list[Entry]) -> None:
    sheet = header.sheet
    called = {key: plain(header.heading(key)) for key in header.columns}

    def having(key: str) -> set[str]:
        return {row["name"] for _, row in entries if row.get(key)}

    if called.get("fixed_cost") == "fee" and having("fixed_cost"):
        sheet.note("the fee is taken as a cost for each order; if it is not, call it reservation_price or signing_fee")
    if called.get("price_cap") == "cap" and "capacity" not in called and having("price_cap"):
        sheet.note("the cap is taken as the highest price; if it is a quantity, call it capacity")
    if capped := sorted(having("premium") & having("price_cap") - having("reservation_price")):
        sheet.note(
            f"the premium of {some_of(capped, 4)} is added to the market price; "
            "if it is paid for each reserved unit, call it reservation_price"
        )
    if closed := [row["name"] for _, row in entries if row.get("reservation") == 0]:
        sheet.note(f"a reservation of 0 rules out {some_of(closed, 4)}; leave it blank to have one chosen")


def read_source_entries(sheet: Sheet, period: str | None) -> tuple[ListingHeader, list[Entry]]:
    header = find_listing_header(sheet, "sources")
    entries = written_entries(header, "sources")
    _drop_nones(entries)
    _check_bases_stated(header, entries)
    _check_reservations(header, entries)
    check_periods(header, entries, period)
    divisors = take_percentages(header, entries)
    units = take_lead_time_units(header, entries)
    entries = as_amounts(header, entries, divisors)
    check_take_or_pay(header, entries)
    convert_lead_times(header, entries, units, period)
    by_name: dict[str, list[Entry]] = {}
    for number, row in entries:
        by_name.setdefault(row["name"], []).append((number, row))
    for rows in by_name.values():
        _drop_zeros(rows)
    _note_reading(header, entries)
    for rows in by_name.values():
        is_indexed = any(row.get("index") for _, row in rows)
        _check_bounds(header, rows, is_indexed)
        _place_premiums(header, rows, is_indexed)
    return header, entries
