"""Minimising a convex function of a whole number."""

import math
from collections.abc import Callable, Iterable
from itertools import count, pairwise


def least_minimiser(cost: Callable[[int], float], least: int, probes: Iterable[int], tolerance: float) -> int:
    """The first n >= least where one step more saves no more than `tolerance`, in logarithmically many calls.

    Every chord's slope narrows the bracket, so the answer does not depend on the probes, only the time does.
    """
    known = {n: cost(n) for n in probes}
    for attempt in count():
        low, high = least, math.inf
        for left, right in pairwise(sorted(known)):
            if known[right] - known[left] >= -tolerance * (right - left):
                high = right - 1
                break
            low = left + 1
        if low >= high:
            break
        best = next((n for n in known if low <= n <= high), None)
        if best is None:
            probe = low
        elif high == math.inf:
            probe = best + 2**attempt
        else:
            room = max(int(high) - best, low - best, key=abs)
            # A good probe is often the answer, which its neighbour shows. So strides grow only gradually to
            # those of a golden section.
            probe = best + int(math.copysign(min(math.ceil(0.38 * abs(room)), 2**attempt), room))
        known[probe] = cost(probe)
    return low
