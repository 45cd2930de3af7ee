"""Which parameters others make idle.

To state an idle one is an error, since it would be ignored.
"""

from djsc_kernel.backend import OF_BOTH, OF_RADAR, OF_RADIO, OF_SCENARIO, POSITION, SNR

from ..errors import BadInputError, listed

_PLACING = ("cell_radius_m", "cell_inner_radius_m", "target_distance_m", *POSITION)
_INFORMATIVE = (
    tuple(POSITION),
    *((key,) for key in (*SNR, *OF_SCENARIO, "noise_figure_db", "time_bandwidth_product")),
)


def _by_direct_gains(stated: set[str]) -> dict[str, str]:
    reasons: dict[str, str] = {}
    direct = []
    for keys, budget in (
        (("tau", "comm_snr_db"), (*OF_RADIO, *OF_SCENARIO, "path_loss")),
        (("nu", "radar_snr_db"), (*OF_RADAR, "target_distance_m")),
    ):
        if found := [key for key in keys if key in stated]:
            direct.append(found[0])
            reasons |= dict.fromkeys((*budget, *found[1:]), f"{found[0]} is given")
    if len(direct) == 2:
        both = (*OF_BOTH, *_PLACING, "link_budget")
        reasons |= dict.fromkeys(both, f"{listed(direct)} are given")
    return reasons


def _by_placing(stated: set[str]) -> dict[str, str]:
    if "cell_radius_m" in stated:
        placed = ("comm_range_m", "target_range_m", *POSITION)
        return dict.fromkeys(placed, "cell_radius_m places the nodes")
    reasons = {"cell_inner_radius_m": "cell_radius_m is not set"}
    if not stated & POSITION.keys():
        return reasons | {"target_distance_m": "neither cell_radius_m nor x_m and y_m are set"}
    if missing := POSITION.keys() - stated:
        raise BadInputError(f"x_m and y_m go together, and {listed(missing)} is missing")
    reasons["comm_range_m"] = "x_m and y_m place the nodes"
    if "target_range_m" in stated:
        return reasons | {"target_distance_m": "target_range_m is given"}
    return reasons | {"target_range_m": "x_m and y_m place the nodes"}


def _reasons(stated: set[str]) -> dict[str, str]:
    reasons = _by_placing(stated)
    if "path_loss" in stated:
        reasons["path_loss_exponent"] = "path_loss is given"
    else:
        reasons |= dict.fromkeys(OF_SCENARIO, "path_loss is not set")
    return reasons | _by_direct_gains(stated)


def set_aside(given: set[str], columns: set[str]) -> dict[str, str]:
    """Columns that a survey may hold just for information, where they are idle or clash."""
    ignored: dict[str, str] = {}
    others = given | columns.difference(*_INFORMATIVE)
    for group in _INFORMATIVE:
        if not (own := columns.intersection(group)):
            continue
        if own != {*group} and not {*group} <= given | columns:
            ignored |= dict.fromkeys(own, f"{listed(group)} go together")
            continue
        with_them, without = _reasons(others | own), _reasons(others - {*group})
        if clash := sorted((with_them.keys() - without.keys()) & others):
            ignored |= dict.fromkeys(own, f"{clash[0]} is given")
        else:
            ignored |= {key: with_them[key] for key in own & with_them.keys()}
        others |= own - ignored.keys()
    return ignored


def superseded(given: set[str], columns: set[str]) -> dict[str, str]:
    """The parameters that take no value from the spec, each with the reason."""
    reasons = _reasons(given | columns)
    if idle := sorted(columns & reasons.keys()):
        raise BadInputError(
            f"the node table's {idle[0]} would have no effect, because {reasons[idle[0]]}; "
            "remove it, or map it to nothing"
        )
    return reasons | dict.fromkeys(columns, "the node table has that column")
