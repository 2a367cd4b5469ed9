"""The columns of a table of quotes or contracts."""

import re
from dataclasses import dataclass
from difflib import get_close_matches

from procure.errors import InputError, some_of
from procure.files import currencies
from procure.files.headings import UNIT_HEADINGS, Heading, matching, without_brackets
from procure.files.price_basis import SCALE, basis_in, stated_units
from procure.files.sheet import Sheet, plain

_FIXED_COST = "fixed_charge fee setup_cost"
# Each column, with the other headings it goes by.
_COLUMNS = {
    "quotes": {
        "name": "supplier supplier_name vendor",
        "capacity": "maximum_order max_order",
        "fixed_cost": _FIXED_COST,
        "unit_cost": "unit_price price cost_per_unit price_per_unit",
        "minimum_order": "min_order moq minimum minimum_order_quantity",
        "from_quantity": "from from_qty price_break break break_quantity quantity min_quantity min_qty",
        "max_quantity": "max_qty to to_quantity",
        "discount": "discount_type",
        "truck_size": "truck_capacity",
        "truck_cost": "",
        "total_cost": "",
    },
    "contracts": {
        "name": "contract contract_name option supplier",
        "capacity": "max_quantity",
        "fixed_cost": _FIXED_COST,
        "reservation_price": "reservation_cost",
        "execution_price": "execution_cost strike strike_price",
        "effective_price": "",
    },
}
_CURRENCY_OWNERS = ("quote", "quoted", "price", "offer", "order", "bid", "contract")
# These say how the amounts are to be taken, and are no terms themselves.
_QUALIFIERS = {
    "per": "price_per price_unit price_units pricing_unit price_basis basis per_qty per_quantity per_units price_qty "
    "price_quantity price_base base_quantity preiseinheit peinh pe quoted_per priced_per cost_per rate_per "
    "units_per_price qty_per_price price_for price_per_qty unit_of_price",
    "currency": " ".join([*currencies.HEADINGS, *(f"{owner}_currency" for owner in _CURRENCY_OWNERS)]),
    "unit": " ".join([*UNIT_HEADINGS, "order_unit", "order_uom", "price_uom", "purchase_unit"]),
}
QUALIFIERS = tuple(_QUALIFIERS)
PRICES = ("unit_cost", "reservation_price", "execution_price", "effective_price")
MONEY = (*PRICES, "fixed_cost", "truck_cost", "total_cost")
# The trades write C for a hundred, and M or K for a thousand.
_SCALE_LETTER = re.compile(r"(?:\b[Pp]er |/ ?)[CMKk]\b")
_MOST_TITLE_ROWS = 50


@dataclass(frozen=True)
class ListingHeader:
    sheet: Sheet
    position: int
    """Among the sheet's rows."""
    columns: dict[str, int]

    def heading(self, key: str) -> str:
        return self.sheet.cells[self.position, self.columns[key]]

    def error(self, message: str, row: int, key: str) -> InputError:
        return self.sheet.error(message, row, self.columns.get(key))


def _key(heading: str) -> str:
    """Without what it says of the currency, or of how many units a price is for."""
    bare = basis_in(without_brackets(heading)).rest
    parts = [part for part in re.split(r"[\s_]+", bare) if not currencies.currency_in(part)]
    return plain(" ".join(parts)).removesuffix("_in")


def _aliases(columns: dict[str, str]) -> dict[str, str]:
    return {alias: column for column, aliases in columns.items() for alias in (column, *aliases.split())}


def check_plain_amounts(sheet: Sheet, row: int, column: int, heading: str, key: str) -> None:
    rest = basis_in(heading).rest
    if key in PRICES and _SCALE_LETTER.search(rest):
        message = f"'{heading}' could be a price for 100 or 1,000 units. Write the number, as in 'price per 1000'"
        raise sheet.error(message, row, column)
    if SCALE.search(rest) or (rest != heading and key not in PRICES):
        raise sheet.error(f"the column '{heading}' is scaled. Give plain amounts, in the demand's unit", row, column)


def find_listing_header(sheet: Sheet, kind: str) -> ListingHeader:
    known = _aliases(_COLUMNS[kind])
    top = range(min(len(sheet.rows), _MOST_TITLE_ROWS))
    position = max(top, key=lambda at: len(set(map(_key, sheet.line(at))) & known.keys()))
    row, line = sheet.rows[position], sheet.line(position)
    keys = [_key(heading) for heading in line]
    if "unit_cost" in map(known.get, keys):
        # Beside a unit cost, a total is only a spreadsheet's product.
        del known["total_cost"]
        if "quantity" in keys:
            raise sheet.error(
                "the column 'quantity' is ambiguous. Call it capacity, or from_quantity for a price break", row
            )
    taken = set(map(known.get, keys))
    unused = [alias for alias, key in known.items() if key not in taken]
    known |= _aliases(_QUALIFIERS)
    headings = [Heading(heading, (heading,)) for heading in line]
    selecting = [column for name in sheet.options.where or () for column in matching(name, headings)]
    columns: dict[str, int] = {}
    ignored = []
    for column, (heading, key) in enumerate(zip(line, keys, strict=True)):
        # A price's basis can also be its terms of delivery.
        is_other_basis = key.endswith("basis") and not any(map(stated_units, sheet.cells[position + 1 :, column]))
        if key in known and not is_other_basis:
            if columns.setdefault(known[key], column) != column:
                raise sheet.error(f"two columns give the {known[key]}. Remove one", row, column)
            if known[key] not in QUALIFIERS:
                check_plain_amounts(sheet, row, column, heading, known[key])
        elif column in selecting or not heading:
            continue
        elif near := get_close_matches(key, unused, 1, 0.8):
            raise sheet.error(f"unknown column '{heading}'. Did you mean '{near[0]}'?", row, column)
        else:
            ignored.append(f"'{heading}'" if "," not in heading else heading)
    if "name" not in columns or len(columns.keys() - set(QUALIFIERS)) < 2:
        first, *others = _COLUMNS[kind]
        expected = ", ".join([_COLUMNS[kind][first].split()[0], *others])
        raise sheet.error(f"no header found. It needs the first of these columns, and a price: {expected}")
    if ignored:
        sheet.note(
            f"column {ignored[0]} is not used" if len(ignored) == 1 else f"columns {some_of(ignored)} are not used"
        )
    return ListingHeader(sheet, position, columns)
