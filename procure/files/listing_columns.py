"""The headings that the columns of quotes, contracts and sources go by."""

import re

from procure.files.price_basis import MEASURES, PIECES
from procure.files.time_units import UNIT_WORDS, without_period

_FIXED_COST = "fixed_charge fee setup_cost"
_QUOTES = {
    "name": "supplier supplier_name vendor",
    "capacity": "maximum_order max_order",
    "fixed_cost": _FIXED_COST,
    "unit_cost": "unit_price price cost_per_unit price_per_unit",
    "minimum_order": "min_order moq minimum minimum_order_quantity",
    "order_multiple": "multiple multiples_of order_increment pack_size pack_qty pack_quantity case_pack lot_size "
    "rounding_value spq",
    "from_quantity": "from from_qty price_break break break_quantity quantity min_quantity min_qty",
    "max_quantity": "max_qty to to_quantity",
    "discount": "discount_type",
    "truck_size": "truck_capacity",
    "truck_cost": "",
    "total_cost": "",
}
_CONTRACTS = {
    "name": "contract contract_name option supplier",
    "capacity": "max_quantity",
    "fixed_cost": _FIXED_COST,
    "reservation_price": "reservation_cost",
    "execution_price": "execution_cost strike strike_price",
    "effective_price": "",
}
_SOURCES = _QUOTES | {
    "name": "source source_name supplier supplier_name vendor",
    "fixed_cost": f"{_FIXED_COST} order_cost order_fee cost_per_order fee_per_order",
    "unit_cost": f"{_QUOTES['unit_cost']} fixed_price contract_price execution_price strike strike_price",
    "index": "indexed index_linked price_index index_weight index_factor index_multiplier",
    "premium": "adder differential spread markup index_premium premium_over_index premium_to_index",
    "price_floor": "floor floor_price min_price minimum_price",
    "price_cap": "cap cap_price ceiling price_ceiling ceiling_price max_price maximum_price",
    "lead_time": "",
    "lead_time_unit": "",
    "reservation_price": "reservation_cost reservation_fee reservation_charge capacity_fee capacity_charge "
    "option_premium option_price option_fee",
    "reservation": "reserved reserved_quantity reserved_qty reserved_capacity reserved_volume",
    "signing_fee": "signing_cost sign_on_fee sign_up_fee signup_fee upfront_fee up_front_fee one_off_fee one_time_fee",
    "take_or_pay": "takeorpay top minimum_take min_take minimum_offtake min_offtake",
}
COLUMNS = {"quotes": _QUOTES, "contracts": _CONTRACTS, "sources": _SOURCES}
"""By the kind of table: each column, with the other headings it goes by."""
SPARE_NAMES = ("contract", "contract_name", "offer", "option")
"""These name the sources only if no other column does."""
PER_PERIOD = ("capacity", "reservation", "reservation_price", "take_or_pay", "minimum_order")

_LEAD_TIME = re.compile(r"(?:supplier_|delivery_)?(?:lead_?times?|lead|lt|delivery_time|lieferzeit)(?:_(.*))?")
_SHARE = re.compile(r"_(in_)?(pct|percent|percentage|share)$")
_FOR_ONE = re.compile(rf"_(each|(per_)?({'|'.join(sorted(PIECES | MEASURES))}))$")
_GRAVE = {"lead_time": re.compile(r"lead_?time"), "take_or_pay": re.compile(r"take_?or_?pay")}


def aliases(columns: dict[str, str]) -> dict[str, str]:
    return {alias: column for column, others in columns.items() for alias in (column, *others.split())}


_SOURCE_ALIASES = aliases(_SOURCES)


def source_key(key: str) -> str:
    """Without the units or the percent that the heading may state, and which are read from it later."""
    if lead_time := _LEAD_TIME.fullmatch(key):
        rest = set(lead_time[1].split("_")) if lead_time[1] else set()
        if rest and rest <= {"unit", "units", "uom"}:
            return "lead_time_unit"
        return "lead_time" if rest <= UNIT_WORDS else key
    for bare, columns in (
        (_SHARE.sub("", without_period(key)), ("index", "take_or_pay")),
        (_FOR_ONE.sub("", without_period(key)), PER_PERIOD),
        (_FOR_ONE.sub("", key), ("unit_cost", "premium", "price_floor", "price_cap")),
    ):
        if _SOURCE_ALIASES.get(bare) in columns:
            return bare
    return key


def grave_terms_in(key: str) -> list[str]:
    """Those that an unknown heading speaks of, and without which a plan would be wrong."""
    return [term for term, mention in _GRAVE.items() if mention.search(key)]
