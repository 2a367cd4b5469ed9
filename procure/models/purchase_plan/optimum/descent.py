"""A local search over several reservations, whose cost need not be convex."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import permutations

from procure.models.purchase_plan.optimum.choices import Choices

Point = tuple[float, ...]
"""A reservation for each contract that is open."""

_SHARES_OF_DEMAND = (0.25, 0.5, 0.75, 1, 1.3, 1.7, 2.5, 4)
_STARTS = 3


def _with(point: Point, place: int, amount: float) -> Point:
    return (*point[:place], amount, *point[place + 1 :])


@dataclass(frozen=True)
class Descent:
    cost: Callable[[Point], float]
    choices: Sequence[Choices]
    demand: float
    """A period's mean."""
    is_spent: Callable[[], bool]
    """Whether the search has had its share of time."""

    @property
    def _least(self) -> Point:
        return tuple(float(own.values[0]) for own in self.choices)

    def _better(self, point: Point, others: Iterable[Point]) -> Point | None:
        """The first of the others that costs less."""
        cost = self.cost(point)
        return next((other for other in others if self.cost(other) < cost), None)

    def _moves(self, point: Point, stride: float) -> Iterator[Point]:
        for place, choices in enumerate(self.choices):
            for distance in (stride, -stride):
                yield _with(point, place, choices.moved(point[place], distance))
        # Contracts stand in for one another, so the cost has valleys along which their total stays.
        for giver, taker in permutations(range(len(point)), 2):
            if point[giver] and not self.is_spent():
                left = self.choices[giver].moved(point[giver], -stride)
                yield _with(
                    _with(point, giver, left), taker, self.choices[taker].moved(point[taker], point[giver] - left)
                )

    def _jumps(self, point: Point) -> Iterator[Point]:
        """Across the fees and lumps that stop a small move."""
        for place, choices in enumerate(self.choices):
            for amount in (float(choices.values[0]), *choices.landmarks_beside(point[place])):
                jumped = _with(point, place, amount)
                yield jumped
                for other, own in enumerate(self.choices):
                    if other != place and (point[other] or amount < point[place]):
                        yield _with(jumped, other, own.nearest(point[other] + point[place] - amount))

    def _onward(self, origin: Point, point: Point) -> Point:
        """In the same direction, for as long as that helps."""
        while True:
            further = tuple(
                own.nearest(3 * now - 2 * then) for own, now, then in zip(self.choices, point, origin, strict=True)
            )
            if not self._better(point, [further]):
                return point
            origin, point = point, further

    def settled(self, point: Point, stride: float, finest: float) -> Point:
        """With ever smaller moves, until none helps."""
        while True:
            while better := self._better(point, self._moves(point, stride)):
                point = self._onward(point, better)
            if stride <= finest:
                return point
            stride = max(stride / 2, finest)

    def _alone(self, place: int) -> Point:
        """The best of a few amounts on one contract."""
        choices, nothing = self.choices[place], self._least
        amounts = {choices.nearest(share * self.demand) for share in _SHARES_OF_DEMAND} | {
            *choices.landmarks[:6].tolist()
        }
        amounts |= {*choices.values[1:2].tolist()}
        return min((_with(nothing, place, amount) for amount in sorted(amounts - {0.0}) or [0.0]), key=self.cost)

    def _from(self, point: Point, finest: float) -> Point:
        point = self.settled(point, self.demand / 2, finest)
        while not self.is_spent() and (better := self._better(point, self._jumps(point))):
            point = self.settled(better, self.demand / 4, finest)
        return point

    def from_several_starts(self, finest: float) -> list[Point]:
        """The local minima that it finds, the best first."""
        first, *others = sorted(map(self._alone, range(len(self.choices))), key=self.cost)[:_STARTS]
        found = {self._from(first, finest), self._least}
        found |= {self._from(start, finest) for start in others if not self.is_spent()}
        return sorted(found, key=lambda point: (self.cost(point), point))
