"""Finds the bandwidths with which the nodes' floors need the least power in all.

If even that exceeds the budget, the instance is an outage. Otherwise these bandwidths are *safe*:
`repair.py` makes any other bandwidths feasible by moving them towards these.
"""

import math

import numpy as np

from ...runtime.datatypes import Floats
from ...runtime.jit import entry, inner, leaf
from ...runtime.loops import assign, total
from ..budget import blend, leftover, make_feasible
from .level import least_power, power_saving
from .problem import JointNode, JointProblem

# Bandwidths whose floors need at most this share of the power are safe enough, though others may
# need still less.
AMPLE_SHARE = 0.9
# The price of bandwidth is sought between e^−this and e^this times the power over the band.
LOG_PRICE_RANGE = 200.0
PRICE_BISECTIONS = 44
BANDWIDTH_ACCURACY = 1e-11


@leaf
def needed_power(problem: JointProblem, x: Floats) -> float:
    """Return the power that all floors and minima need together, at the bandwidths x."""
    needed = 0.0
    for i in range(len(x)):
        needed += least_power(problem.nodes[i], x[i])
    return needed


@leaf
def _saving_by_one_more(node: JointNode, blocks: float) -> float:
    """Return the power that the node saves with one block more, or 0 if it may have no more."""
    if blocks >= node.high_x:
        return 0.0
    return least_power(node, blocks) - least_power(node, blocks + 1.0)


@leaf
def _cost_of_one_less(node: JointNode, blocks: float) -> float:
    """Return the power that one block less would cost, or infinity if the node needs them all."""
    return _saving_by_one_more(node, blocks - 1.0) if blocks > node.low_x else np.inf


@inner
def save_power_on_blocks(problem: JointProblem, enough: float, x: Floats) -> None:
    """Add or move one block at a time, until the floors need at most the power `enough`.

    It also ends if no move saves power. Each node's need is convex, so the total is then the least.
    """
    nodes = problem.nodes
    if needed_power(problem, x) <= enough:
        return
    savings = np.empty(len(x))
    costs = np.empty(len(x))
    for i in range(len(x)):
        savings[i] = _saving_by_one_more(nodes[i], x[i])
        costs[i] = _cost_of_one_less(nodes[i], x[i])
    spare = problem.band - total(x)
    while True:
        taker = giver = 0
        for i in range(len(x)):
            taker = i if savings[i] > savings[taker] else taker
            giver = i if costs[i] < costs[giver] else giver
        if savings[taker] <= 0.0:
            return
        if spare > 0.0:
            spare -= 1.0
        elif savings[taker] > costs[giver] and taker != giver:
            x[giver] -= 1.0
        else:
            return
        x[taker] += 1.0
        for i in (taker, giver):
            savings[i] = _saving_by_one_more(nodes[i], x[i])
            costs[i] = _cost_of_one_less(nodes[i], x[i])
        if enough > 0.0 and needed_power(problem, x) <= enough:
            return


@leaf
def _bandwidth_at_price(node: JointNode, price: float, low: float, high: float) -> float:
    """Return the bandwidth between `low` and `high` beyond which more saves less than its price."""
    if power_saving(node, low) <= price:
        return low
    while high > low * (1.0 + BANDWIDTH_ACCURACY):
        middle = math.sqrt(low) * math.sqrt(high)
        if power_saving(node, middle) > price:
            low = middle
        else:
            high = middle
    return high


@inner
def _fill_water(problem: JointProblem, x: Floats) -> None:
    """Write the bandwidths that need the least power into x, by bisecting on their price.

    It ends early if it meets bandwidths that are safe enough.
    """
    nodes = problem.nodes
    at_dear_price = nodes.low_x.copy()  # These always fit into the band, and the next never do.
    at_cheap_price = nodes.high_x.copy()
    if leftover(problem.band, at_cheap_price) >= 0.0:
        assign(x, at_cheap_price)
        return
    log_cheap, log_dear = -LOG_PRICE_RANGE, LOG_PRICE_RANGE
    for _ in range(PRICE_BISECTIONS):
        log_price = 0.5 * (log_cheap + log_dear)
        price = math.exp(log_price) * problem.power / problem.band
        for i in range(len(x)):
            x[i] = _bandwidth_at_price(nodes[i], price, at_dear_price[i], at_cheap_price[i])
        if leftover(problem.band, x) < 0.0:
            log_cheap = log_price
            assign(at_cheap_price, x)
        elif needed_power(problem, x) <= AMPLE_SHARE * problem.power:
            return
        else:
            log_dear = log_price
            assign(at_dear_price, x)
    blend(at_dear_price, at_cheap_price, problem.band, x)
    make_feasible(nodes.low_x, nodes.high_x, problem.band, x)


@inner
def find_safe_bandwidths(problem: JointProblem, x: Floats) -> float:
    """Write safe bandwidths into x, and return the power that the floors need with them.

    If that is above AMPLE_SHARE of the budget, no other bandwidths need less.
    """
    nodes = problem.nodes
    extra = max(leftover(problem.band, nodes.low_x), 0.0) / len(x)
    if problem.on_blocks:
        extra = np.floor(extra)
    for i in range(len(x)):
        x[i] = nodes[i].low_x + extra
    make_feasible(nodes.low_x, nodes.high_x, problem.band, x)
    needed = needed_power(problem, x)
    if needed <= max(AMPLE_SHARE * problem.power, total(nodes.low_y)):
        return needed
    if problem.on_blocks:
        save_power_on_blocks(problem, 0.0, x)
    else:
        _fill_water(problem, x)
    return needed_power(problem, x)


@entry
def safe_bandwidths(problem: JointProblem) -> tuple[Floats, float]:
    """Return the bandwidths and the power that `find_safe_bandwidths` finds."""
    x = np.empty(len(problem.nodes))
    return x, find_safe_bandwidths(problem, x)
