"""A dual-sourcing instance that is known to be solvable."""

from typing import Self

from pydantic import model_validator

from procure.models.dual_sourcing import lattice, size
from procure.models.dual_sourcing.parameters import Parameters
from procure.models.dual_sourcing.problem import Problem
from procure.models.dual_sourcing.steps import first_steps, whole_steps
from procure.records import Fault


class DualSourcing(Parameters):
    @model_validator(mode="after")
    def _check_solvable(self) -> Self:
        if self.policy and self.policy.reservation is None and self.reservation is None:
            raise Fault("policy", "it needs a reservation")
        if self.holding_cost == 0 and not (self.horizon or self.numerics.inventory_range):
            self._check_free_storage()
        steps = first_steps(self)
        if self.reservation and whole_steps(self.reservation, steps.quantity) is None:
            raise Fault(
                "reservation",
                f"must be a multiple of the quantity step, {steps.quantity:g}. Change it or numerics.quantity_step",
            )
        problem = lattice.discretise(self, steps)
        self._check_bounded(problem)
        if reason := size.excess(problem, size.first_rows(problem)):
            raise Fault("numerics", reason)
        return self

    def _check_free_storage(self) -> None:
        price = self.iid_price
        if price is None or price.stated.sd > 0 or price.stated.mean > self.contract_price:
            raise Fault(
                "holding_cost",
                "at 0, buying ahead at the lowest price has no limit. "
                "Give a positive holding cost, or cap the stock with numerics.inventory_range",
            )

    def _check_bounded(self, problem: Problem) -> None:
        if problem.averaged and not self.backorder_cost and problem.chain.values[0] < 0:
            raise Fault(
                "backorder_cost",
                "at 0, all demand waits for the lowest negative price, however rare. Give a positive backorder cost",
            )
        if problem.limits or problem.averaged:
            return
        if problem.chain.values[0] + self.holding_cost * (1 if problem.periods else problem.weight) < 0:
            raise Fault(
                "price",
                "at its lowest, negative value, buying and holding earns money without limit. "
                "Remove that price, or cap the stock with numerics.inventory_range",
            )
