"""Checking a decision that gives a quantity to each of several named sources."""

import math
from collections.abc import Collection, Mapping

from procure.errors import Unsolvable, suggest


def checked_quantities(decision: object, names: Collection[str], whole: bool) -> dict[str, float]:
    """Every name's quantity, in the order of `names`; 0 where the decision names none."""
    if not isinstance(decision, Mapping):
        raise Unsolvable(f"the solver must return a mapping from name to quantity, not {type(decision).__name__}")
    for name, quantity in decision.items():
        if name not in names:
            raise Unsolvable(f"the decision names '{name}', which is not in the spec. {suggest(name, names)}")
        if not 0 <= quantity < math.inf or (whole and quantity % 1):
            raise Unsolvable(f"the quantity for '{name}' is {quantity}, not a {'whole ' * whole}number of 0 or more")
    return {name: (int if whole else float)(decision.get(name, 0)) for name in names}
