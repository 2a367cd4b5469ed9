"""Plots of one instance's decisions. Each takes the stored decisions by solver."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from procure.reporting.canvas import COLOURS, finish, line_style

Decisions = dict[str, dict[str, Any]]


def _first_period(levels: list[Any]) -> Any:
    return np.array(levels[0] if isinstance(levels[0], list) else levels, float)


def _levels(figure: Figure, decisions: Decisions) -> None:
    spot, contract = figure.subplots(1, 2, sharex=True, sharey=True)
    for number, (solver, policy) in enumerate(decisions.items()):
        prices, mass = np.array(policy["prices"]), np.array(policy["probabilities"])
        likely = (np.cumsum(mass) > 1e-4) & (np.cumsum(mass[::-1])[::-1] > 1e-4)
        used = ((prices >= policy["contract_price"]) | (not policy["spot_market"])) & (policy["reservation"] > 0)
        style, label = line_style(number, int(likely.sum())), f"{solver}, R = {policy['reservation']:g}"
        spot.plot(prices[likely], _first_period(policy["spot_levels"])[likely], **style)
        contract.plot(
            prices[likely],
            np.where(used, _first_period(policy["contract_levels"]), np.nan)[likely],
            label=label,
            **style,
        )
    for axes, title in ((spot, "spot market (no line: buy none)"), (contract, "contract")):
        axes.axvline(
            policy["contract_price"], color="0.6", linewidth=0.8, label=("contract price" if axes is contract else "")
        )
        axes.set_title(title)
        finish(axes, "spot price (money per unit)", ("order-up-to level (units)" if axes is spot else ""))


def _price(figure: Figure, decisions: Decisions) -> None:
    axes, drawn = figure.subplots(), set[str]()
    for number, (solver, offer) in enumerate(decisions.items()):
        curves = {
            "the most the buyer would pay" if "schedule" in offer else "one price for any quantity": offer[
                "price_curve"
            ]
        }
        curves |= {"discount schedule": offer["schedule"]} if "schedule" in offer else {}
        for name in curves:
            if curves[name] and name not in drawn:
                style: Any = {"linestyle": "none", "marker": "."} if name.startswith("one") else {"linestyle": ":"}
                style = {"drawstyle": "steps-post"} if name.startswith("discount") else style
                axes.plot(*np.array(curves[name]).T, color=COLOURS[len(drawn)], label=name, **style)
                drawn.add(name)
        if offer["quantity"]:
            marker = line_style(number, 1)["marker"]
            axes.plot(
                offer["quantity"],
                offer["unit_price"],
                marker,
                color="black",
                fillstyle="none",
                markersize=9,
                label=solver,
            )
    finish(axes, "quantity from the entrant (units)", "unit price (money per unit)")


def _hull(figure: Figure, decisions: Decisions) -> None:
    axes, (solver, portfolio) = figure.subplots(), next(iter(decisions.items()))
    contracts, spot = portfolio["contracts"], (portfolio["mean_spot_price"], 0.0)
    points = {name: (one["effective_price"], one["reservation_price"]) for name, one in contracts.items()}
    axes.plot(
        *zip(*[points[name] for name in portfolio["hull"]], spot, strict=True),
        color="0.5",
        linewidth=1,
        label="lower convex hull",
    )
    axes.plot(*spot, "s", color="black", label="spot market")
    for active, label in ((True, f"signed by {solver}"), (False, "not signed")):
        if chosen := [points[name] for name in contracts if contracts[name]["active"] == active]:
            fill: Any = "full" if active else "none"
            axes.plot(*zip(*chosen, strict=True), "o", color=COLOURS[not active], fillstyle=fill, label=label)
    for name in contracts if len(contracts) <= 30 else ():
        text = name + (f": {contracts[name]['reserved']:,.0f} units" if contracts[name]["active"] else "")
        axes.annotate(text, points[name], xytext=(5, 4), textcoords="offset points", fontsize=8)
    finish(axes, "effective execution price (money per unit)", "reservation price (money per unit)")


# By kind: the key that a decision must have, the title, and the drawing.
DECISION_PLOTS: dict[str, tuple[str, str, Callable[[Figure, Decisions], None]]] = {
    "levels": ("spot_levels", "order-up-to levels", _levels),
    "price": ("price_curve", "the entrant's price", _price),
    "hull": ("hull", "contracts and their convex hull", _hull),
}
