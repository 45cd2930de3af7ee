"""Reads the list `services` of a spec, together with the keys that sweep some of its values."""

import math
from collections.abc import Mapping

from djsc_kernel.backend import PER_NODE

from ..errors import BadInputError, did_you_mean, join_with_and, prefix_input_errors
from ..inputs.names import name_text
from ..inputs.units import read_quantity
from .service_keys import SERVICES, SHARE, is_service_key, split_service_key
from .services import Service, Services
from .system import DEFAULTS
from .system_values import parse_system_values

MAX_SERVICES = 32
MAX_NAME_LENGTH = 60
# The shares may miss 1 by this much, as three times 0.333 does. They are then scaled to fit.
_SHARE_TOLERANCE = 0.0011
# A share is rounded to this many decimals, so that the same mix always has the same identifier.
_SHARE_DECIMALS = 12

# What the user wrote for one service, by key.
_Written = dict[str, object]


def parse_services(
    written: Mapping[str, object], total_hz: float, are_assigned: bool
) -> Services | None:
    """Return the services among the written keys of a system, or None if it has none.

    `are_assigned` says that the node table names each node's service, so that no share is used.
    """
    swept_keys = [key for key in written if is_service_key(key)]
    if SERVICES not in written:
        if swept_keys:
            raise BadInputError(f"{swept_keys[0]} is swept, but [system] has no services")
        return None

    with prefix_input_errors(SERVICES):
        tables = _tables_by_name(written[SERVICES])
    listed_shares = {}
    for name, table in tables.items():
        if SHARE in table:
            with prefix_input_errors(f"service {name!r}: {SHARE}"):
                listed_shares[name] = _parse_share(table.pop(SHARE))

    swept_shares = {}
    for key in swept_keys:
        with prefix_input_errors(key):
            parts = split_service_key(key)
            name = name_text(parts.service)
            if name not in tables:
                raise BadInputError(f"there is no such service; {did_you_mean(name, tables)}")
            if parts.parameter != SHARE:
                tables[name][parts.within_service] = written[key]
            elif are_assigned:
                raise BadInputError("it would have no effect, because the node table has services")
            else:
                swept_shares[name] = _parse_share(written[key])

    with prefix_input_errors(SERVICES):
        shares = {} if are_assigned else _all_shares(list(tables), listed_shares, swept_shares)
    members = []
    for name, table in tables.items():
        with prefix_input_errors(f"service {name!r}"):
            members.append(Service(name, shares.get(name), _parse_values(table, total_hz)))
    return Services(tuple(members))


def _tables_by_name(written: object) -> dict[str, _Written]:
    """Return a copy of each service's table without its name, or raise if the list is not sound."""
    if not isinstance(written, list) or not all(isinstance(table, dict) for table in written):
        raise BadInputError(
            "must be a list of tables, each with a name and a share. In TOML, begin each with "
            "[[system.services]]"
        )
    if not 1 <= len(written) <= MAX_SERVICES:
        raise BadInputError(f"there must be from 1 to {MAX_SERVICES}, not {len(written):,}")

    tables: dict[str, _Written] = {}
    for number, table in enumerate(written, start=1):
        name = table.get("name")
        name = name_text(name) if isinstance(name, str) else ""
        if not (0 < len(name) <= MAX_NAME_LENGTH and name.isprintable()):
            raise BadInputError(
                f"number {number} needs a name, which is text on one line with at most "
                f"{MAX_NAME_LENGTH} characters"
            )
        if name in tables:
            raise BadInputError(f"two are named {name!r}")
        tables[name] = {key: value for key, value in table.items() if key != "name"}
    return tables


def _parse_share(written: object) -> float:
    """Return a share that is written as a number or as a percentage."""
    share = read_quantity(written, "")
    if not 0.0 <= share <= 1.0:
        raise BadInputError(f'must be from 0 to 1, or a percentage such as "30 %", not {share:g}')
    return share


def _all_shares(
    names: list[str], listed: dict[str, float], swept: dict[str, float]
) -> dict[str, float]:
    """Return the share of every service, such that they add up to 1.

    A swept share holds as it is. One service may have no share, and then takes the rest. Otherwise
    the services that are not swept divide the rest in the proportions of their listed shares.
    """
    if len(listed) == len(names):
        _check_total(listed)
    others = {name: share for name, share in listed.items() if name not in swept}
    without_share = [name for name in names if name not in listed and name not in swept]
    if len(without_share) > 1:
        raise BadInputError(
            f"{join_with_and(map(repr, without_share))} have no share. Only one service may leave "
            "it out, unless the node table has the column service"
        )

    if without_share:
        others[without_share[0]] = max(1.0 - math.fsum((others | swept).values()), 0.0)
    elif swept and any(others.values()):
        factor = max(1.0 - math.fsum(swept.values()), 0.0) / math.fsum(others.values())
        others = {name: share * factor for name, share in others.items()}
    shares = others | swept
    _check_total(shares)
    total = math.fsum(shares.values())
    return {name: round(share / total, _SHARE_DECIMALS) for name, share in shares.items()}


def _check_total(shares: dict[str, float]) -> None:
    """Raise BadInputError unless the shares add up to 1."""
    total = math.fsum(shares.values())
    if abs(total - 1.0) > _SHARE_TOLERANCE:
        terms = join_with_and(f"{share:g} for {name!r}" for name, share in shares.items())
        raise BadInputError(f"the shares must add up to 1, but {terms} make {total:g}")


def _parse_values(table: _Written, total_hz: float) -> tuple[tuple[str, object], ...]:
    """Return the checked per-node values of one service, in the declared order."""
    for key, value in table.items():
        name = key.partition(".")[0]
        if name in DEFAULTS and name not in PER_NODE:
            raise BadInputError(
                f"{name} has one value for the whole system. Write it under [system], before the "
                "first [[system.services]]"
            )
        if name not in PER_NODE or key.count(".") > 1:
            raise BadInputError(f"unknown key {key!r}; {did_you_mean(key, [SHARE, *PER_NODE])}")
        if isinstance(value, list):
            raise BadInputError(
                f"{key} is a list, but a service has one value or a distribution. To sweep it, "
                f"write services.NAME.{key} under [grid]"
            )
    values = parse_system_values(table, total_hz)
    return tuple((name, values[name]) for name in PER_NODE if name in values)
