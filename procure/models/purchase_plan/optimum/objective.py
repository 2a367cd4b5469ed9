"""What reservations are chosen by: the mean cost, or a blend of it with that of the worst outcomes."""

from collections.abc import Callable
from dataclasses import dataclass

from procure.models.purchase_plan.optimum.induction import Induction
from procure.models.purchase_plan.stated.terms import Reserved


@dataclass(frozen=True)
class Objective:
    induction: Induction
    weight: float
    cvar: Callable[[Reserved], float]
    """Of the best orders for these reservations."""
    cvar_effort: float

    def __call__(self, reserved: Reserved) -> float:
        mean = self.induction.cost(reserved)
        return mean + self.weight * (self.cvar(reserved) - mean) if self.weight else mean

    @property
    def effort(self) -> float:
        """Of one call, in nominal seconds."""
        return 3 * self.induction.effort + self.cvar_effort if self.weight else self.induction.effort
