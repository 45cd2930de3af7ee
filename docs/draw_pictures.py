"""Draw the pictures that explain the model and the solvers in model.md and algorithms.md.

Run `python docs/draw_pictures.py` to write them into docs/images. Every curve is computed from a
small instance. The bounds in the picture of `exact` come from a simple version of its method, which
is written out here so that each step can be drawn.
"""

from dataclasses import dataclass
from pathlib import Path

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy.optimize import brentq

from djsc_kernel import Instance, solve

Floats = NDArray[np.float64]

IMAGES = Path(__file__).with_name("images")
MEGA = 1e6  # The pictures show MHz and Mbit/s.
BAND_HZ = 10e6
BLUE, ORANGE, GREEN, RED, GREY = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#666666"
STYLE = {"font.size": 10, "axes.titlesize": 10, "legend.fontsize": 9, "legend.frameon": False}


def data_nodes(snr_db: list[float], max_hz: float = BAND_HZ) -> Instance:
    """Return nodes that only send data, and that have these SNRs over the whole band."""
    tau = BAND_HZ * 10 ** (np.array(snr_db) / 10)
    return Instance(tau, nu=0, t_pri_s=1e-5, total_bandwidth_hz=BAND_HZ, max_hz=max_hz)


def level(instance: Instance, node: int, mhz: Floats | float) -> Floats:
    """Return the level in Mbit/s that one node has at each of these bandwidths."""
    same_for_all = np.multiply.outer(mhz, np.full(len(instance), MEGA))
    return instance.utilities(same_for_all)[..., node] / MEGA


# How α and p shape the answer ---------------------------------------------------------------------

SHARES_SNR_DB = [30.0, 25.0, 20.0]  # These are the nodes of the worked example in model.md.


def draw_shares() -> Figure:
    """Draw each node's optimal share of the band against α, with one panel for each p."""
    instance = data_nodes(SHARES_SNR_DB)
    alphas = np.linspace(0, 1, 201)
    labels = [f"Node {node} ({snr:g} dB)" for node, snr in enumerate(SHARES_SNR_DB)]
    figure = Figure(figsize=(8, 3), layout="constrained")
    panels = figure.subplots(1, 3, sharey=True)
    for axes, p in zip(panels, (1.0, 1.2, 2.0), strict=True):
        allocations = [solve(instance, alpha=alpha, p=p).allocation_hz for alpha in alphas]
        percent = 100 * np.transpose(allocations) / BAND_HZ
        areas = axes.stackplot(alphas, percent, colors=(BLUE, ORANGE, GREEN), linewidth=0)
        axes.set(title=f"p = {p:g}", xlabel="Weight of efficiency α", xlim=(0, 1), ylim=(0, 100))
    panels[0].set_ylabel("Share of the band (%)")
    figure.legend(areas, labels, loc="outside upper center", ncols=len(labels))
    return figure


# The idea of `exact` ------------------------------------------------------------------------------
# The example has two nodes, α = 1 and p = 2. A node's profit is then the square of its level.

CAP_MHZ = 8.0
TWO_NODES = data_nodes([20.0, 17.0], max_hz=CAP_MHZ * MEGA)
TOUCHING_MHZ = np.array([0.3, 2.0, CAP_MHZ])  # Each node has a tangent at these bandwidths.
PRICES = np.linspace(0, 600, 6001)  # A price is in (Mbit/s)² for each MHz.


@dataclass
class Tangents:
    """Straight lines, offset + slope·level, that never overstate the bandwidth a node needs."""

    offsets: Floats
    slopes: Floats

    def bandwidth(self, levels: Floats) -> Floats:
        """Return the highest of the lines at each level, in MHz."""
        return (self.offsets + np.multiply.outer(levels, self.slopes)).max(axis=-1)

    def corners(self, low: float, high: float) -> Floats:
        """Return both ends of a range of levels, and the levels between at which two lines meet."""
        meetings = -np.diff(self.offsets) / np.diff(self.slopes)
        return np.array([low, *meetings[(meetings > low) & (meetings < high)], high])


def tangents_of(node: int) -> Tangents:
    """Return the tangents of one of the two nodes. The first is the line of no bandwidth."""
    snr = TWO_NODES.tau[node] / (TOUCHING_MHZ * MEGA)
    level_per_mhz = (np.log1p(snr) - snr / (1 + snr)) / np.log(2)
    offsets = TOUCHING_MHZ - level(TWO_NODES, node, TOUCHING_MHZ) / level_per_mhz
    return Tangents(np.append(0.0, offsets), np.append(0.0, 1 / level_per_mhz))


def best_net_profits(node: int, low_mhz: float, high_mhz: float) -> Floats:
    """Return, at each price, the node's best net profit at any corner of this range."""
    tangents = tangents_of(node)
    corners = tangents.corners(*level(TWO_NODES, node, np.array([low_mhz, high_mhz])))
    return (corners**2 - np.outer(PRICES, tangents.bandwidth(corners))).max(axis=1)


def bounds_of_region(low_mhz: float, high_mhz: float) -> Floats:
    """Return, at each price, a bound for the allocations that keep node 1 within this range."""
    net_profits = best_net_profits(0, 0.0, CAP_MHZ) + best_net_profits(1, low_mhz, high_mhz)
    return np.sqrt(PRICES * BAND_HZ / MEGA + net_profits)


def draw_tangents(axes: Axes) -> None:
    """Draw the bandwidth that node 1 needs for each level, and the tangents below that curve."""
    mhz = np.linspace(0, CAP_MHZ, 400)
    levels = level(TWO_NODES, 1, mhz)
    tangents = tangents_of(1)
    corners = tangents.corners(0.0, levels[-1])
    axes.plot(levels, mhz, color=BLUE, label="True curve")
    axes.plot(corners, tangents.bandwidth(corners), "o--", color=RED, label="Tangents and corners")
    axes.set(xlabel="Level of node 1 (Mbit/s)", ylabel="Bandwidth needed (MHz)")
    axes.set_title("(a) Tangents never overstate the bandwidth")
    axes.legend()


def draw_net_profit(axes: Axes, price: float) -> None:
    """Draw the net profit of node 1 at one price, with the true curve and with the tangents."""
    mhz = np.linspace(0, CAP_MHZ, 2000)
    levels = level(TWO_NODES, 1, mhz)
    tangents = tangents_of(1)
    corners = tangents.corners(0.0, levels[-1])
    with_tangents = levels**2 - price * tangents.bandwidth(levels)
    axes.plot(levels, levels**2 - price * mhz, color=BLUE, label="True curve")
    axes.plot(levels, with_tangents, "--", color=RED, label="With the tangents")
    axes.plot(corners, corners**2 - price * tangents.bandwidth(corners), "o", color=RED)
    axes.set(xlabel="Level of node 1 (Mbit/s)", ylabel="Net profit ((Mbit/s)²)")
    axes.set_title(f"(b) At the price λ = {price:.0f}, a corner is best")
    axes.legend(loc="upper center")


def draw_prices(axes: Axes, bounds: Floats, optimum: float) -> None:
    """Draw the bound for all allocations against the price."""
    lowest = bounds.argmin()
    axes.plot(PRICES, bounds, color=RED, label="Upper bound")
    axes.plot(PRICES[lowest], bounds[lowest], "o", color=RED)
    axes.axhline(optimum, color=GREY, linestyle=":", label="Optimum")
    axes.set(xlabel="Price λ ((Mbit/s)² per MHz)", ylabel="Objective (Mbit/s)")
    axes.set_title("(c) Every price gives a bound")
    axes.legend(loc="upper center")


def draw_cut(axes: Axes, cut_mhz: float) -> None:
    """Draw the objective, with the bound before a cut on node 1 and the two bounds after it."""
    mhz = np.linspace(0, CAP_MHZ, 401)
    rest_mhz = np.minimum(BAND_HZ / MEGA - mhz, CAP_MHZ)
    objective = np.hypot(level(TWO_NODES, 0, rest_mhz), level(TWO_NODES, 1, mhz))
    before = bounds_of_region(0.0, CAP_MHZ).min()
    starts, ends = (0.0, cut_mhz), (cut_mhz, CAP_MHZ)
    after = [bounds_of_region(start, end).min() for start, end in zip(starts, ends, strict=True)]
    axes.hlines(before, 0, CAP_MHZ, color=RED, linestyle="--", label="Bound before the cut")
    axes.hlines(after, starts, ends, color=GREEN, label="Bounds after the cut")
    axes.plot(mhz, objective, color=BLUE, label="Objective")
    axes.axvline(cut_mhz, color=GREY, linestyle=":", label="Cut")
    axes.set(xlabel="Bandwidth of node 1 (MHz)", ylabel="Objective (Mbit/s)", ylim=(42, 63))
    axes.set_title("(d) One cut closes the gap")
    axes.legend(loc="lower left", frameon=True, framealpha=1)


def draw_exact() -> Figure:
    """Draw the four steps by which `exact` proves the optimum of the two nodes."""
    best = solve(TWO_NODES, alpha=1.0, p=2.0)
    bounds = bounds_of_region(0.0, CAP_MHZ)
    figure = Figure(figsize=(8, 6.2), layout="constrained")
    panels = figure.subplots(2, 2)
    draw_tangents(panels[0, 0])
    draw_net_profit(panels[0, 1], PRICES[bounds.argmin()])
    draw_prices(panels[1, 0], bounds, best.objective / MEGA)
    draw_cut(panels[1, 1], best.allocation_hz[1] / MEGA)
    return figure


# The idea of `fptas` ------------------------------------------------------------------------------

LADDER_EPSILON = 0.3  # This is coarser than the default, so that the steps are easy to see.


def draw_ladder() -> Figure:
    """Draw the ladder of levels, and the items that it gives each of the two nodes."""
    best_fairness = solve(TWO_NODES, alpha=0.0).fairness / MEGA
    lowest_step = np.floor(np.log(LADDER_EPSILON**2 / 2) / np.log1p(LADDER_EPSILON))
    ladder = best_fairness * (1 + LADDER_EPSILON) ** np.arange(lowest_step, 3)
    mhz = np.linspace(0, CAP_MHZ, 400)
    figure = Figure(figsize=(6, 3.6), layout="constrained")
    axes = figure.subplots()
    axes.hlines(ladder, 0, CAP_MHZ, color="#CCCCCC", linewidth=0.8, label="Ladder of levels")
    axes.hlines(best_fairness, 0, CAP_MHZ, color=GREY, linestyle="--", label="Best fairness φ*")
    for node, colour, marker in ((0, BLUE, "o"), (1, ORANGE, "s")):
        reachable = ladder[ladder < level(TWO_NODES, node, CAP_MHZ)]
        roots = [bandwidth_for(node, step) for step in reachable]
        items = np.array([0.0, *roots, CAP_MHZ])
        item_levels = level(TWO_NODES, node, items)
        axes.plot(mhz, level(TWO_NODES, node, mhz), color=colour)
        axes.plot(items, item_levels, marker, color=colour, ms=4, label=f"Items of node {node}")
    axes.set(xlabel="Bandwidth (MHz)", ylabel="Level (Mbit/s)")
    figure.legend(loc="outside upper center", ncols=4, columnspacing=1, handletextpad=0.4)
    return figure


def bandwidth_for(node: int, wanted_level: float) -> float:
    """Return the bandwidth in MHz at which one of the two nodes reaches a level."""
    return brentq(lambda mhz: level(TWO_NODES, node, mhz) - wanted_level, 0.0, CAP_MHZ)


PICTURES = {"shares.png": draw_shares, "exact.png": draw_exact, "fptas.png": draw_ladder}


def write_pictures(folder: Path) -> None:
    """Write all pictures into a folder that exists."""
    with matplotlib.style.context(STYLE, after_reset=True):
        for name, draw in PICTURES.items():
            draw().savefig(folder / name, dpi=110)


if __name__ == "__main__":
    write_pictures(IMAGES)
