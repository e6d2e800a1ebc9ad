"""The linear relaxation of choosing rows within limits: so many seats, a budget, and so many new rows.

At any price on money, the best rows by worth less price bound every list. That bound is convex in the price, and
each step goes to where the lines of a choice that overspends and of one that does not meet. A dozen steps settle it.
"""

from typing import NamedTuple

import numpy as np

from .jit import kernel
from .lists import admit

WHOLE = 256  # a row's share is a whole number of these parts
MARGIN = 1e-11  # of the sums, for their rounding error


class Limits(NamedTuple):
    costs: np.ndarray  # by row
    new: np.ndarray
    seats: int
    budget: int
    changes: int


@kernel
def _thin(net: np.ndarray, flags: np.ndarray, taken: np.ndarray, room: int) -> float:
    """Of the taken rows with a flag, leave the best `room`. Returns the least of these, or 0 if room is left."""
    count = 0
    for row in range(len(net)):
        count += taken[row] & flags[row]
    if count < room or not count:
        return 0.0
    leaders = np.zeros(max(room, 1))
    for row in range(len(net)):
        if taken[row] & flags[row] and net[row] > leaders[0]:
            admit(leaders, net[row])
    least, ties = leaders[0], 0
    for place in range(room):
        ties += leaders[place] == least
    for row in range(len(net)):
        if taken[row] & flags[row] and net[row] <= least:
            taken[row] = net[row] == least and ties > 0
            ties -= taken[row]
    return float(least)


@kernel
def _at_price(
    worths: np.ndarray, limits: Limits, price: float, net: np.ndarray, taken: np.ndarray
) -> tuple[float, float, float, float]:
    """Take the best rows by net worth. Returns their worth and cost, and the charges for a seat and a change."""
    for row in range(len(worths)):
        net[row] = worths[row] - price * limits.costs[row]
        taken[row] = net[row] > 0
    for_new = _thin(net, limits.new, taken, limits.changes) if limits.changes < len(net) else 0.0
    for_seat = _thin(net, taken, taken, limits.seats) if limits.seats <= len(net) else 0.0
    worth, cost = 0.0, 0.0
    for row in range(len(worths)):
        worth += worths[row] * taken[row]
        cost += limits.costs[row] * taken[row]
    return worth, cost, for_seat, max(0.0, for_new - for_seat)


@kernel
def relax(worths: np.ndarray, limits: Limits, shares: np.ndarray) -> tuple[float, float, float, float]:
    """Fills in how much of each row is taken. Returns a bound, and what money, a seat and a change are charged."""
    rows, price = len(worths), 0.0
    net, taken = np.empty(rows), np.empty(rows, np.bool_)
    dear, cheap = np.empty(rows, np.bool_), np.zeros(rows, np.bool_)
    worth, cost, for_seat, for_change = _at_price(worths, limits, price, net, dear)
    dear_worth, dear_cost, cheap_worth, cheap_cost = worth, cost, 0.0, 0.0
    for _ in range(100 if cost > limits.budget else 0):
        price = max(0.0, (dear_worth - cheap_worth) / (dear_cost - cheap_cost))
        worth, cost, for_seat, for_change = _at_price(worths, limits, price, net, taken)
        if worth - price * cost <= cheap_worth - price * cheap_cost + 1e-13 * (worth + cheap_worth):
            break
        if cost > limits.budget:
            dear, taken, dear_worth, dear_cost = taken, dear, worth, cost
        else:
            cheap, taken, cheap_worth, cheap_cost = taken, cheap, worth, cost
    part = WHOLE
    if dear_cost > limits.budget:
        part = int(WHOLE * (limits.budget - cheap_cost) / (dear_cost - cheap_cost) + 0.5)
    for row in range(rows):
        shares[row] = part * dear[row] + (WHOLE - part) * cheap[row]
    bound = worth + price * (limits.budget - cost)
    return bound + MARGIN * (worth + price * limits.budget) * (price > 0 or worth > 2**52), price, for_seat, for_change
