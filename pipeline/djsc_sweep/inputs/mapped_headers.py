"""Work out the key and the unit of a column that the user maps to a key.

In `--column "Range (km)=comm_range_m"`, the *header* is `Range (km)` and the *target* is
`comm_range_m`. The target says what the column is. The header may still say in which unit it is,
and that is never dropped: the unit is used, or the mapping is refused.
"""

import re

from djsc_kernel.backend import CHANNELS, PARAMETERS, POSITION

from ..errors import BadInputError, did_you_mean
from .header_hints import is_geographic
from .header_parts import HeaderParts, split_header
from .headers import (
    DEGREES_ADVICE,
    SKIPPED,
    ColumnHeading,
    Heading,
    agreed_unit,
    ambiguous_power_error,
    read_key_and_unit,
    read_unit,
    snake_case,
    stem,
    tidy_header,
    unit_of_key,
    unsuitable_unit_advice,
)
from .stored_units import attached_file_name, attached_unit, stored_unit
from .units import (
    AMPLITUDE,
    CHANNEL_UNITS,
    LINEAR,
    POWER_RATIO,
    QUANTITY_DESCRIPTIONS,
    is_in_decibels,
)

# What shows that the gain of a channel is a power, and not an amplitude.
_SQUARED = re.compile(r"power|squared|\^\s*2|\*\*\s*2|\|\s*2|²", re.IGNORECASE)

# The words that show whether a greater value means a weaker or a stronger signal.
_LOSS_WORD = re.compile(
    r"(?<!g)loss(?!less|y)|attenuat|(?<![a-z])(att|atten|attn|pl|fspl)(?![a-z])"
)
_GAIN_WORD = re.compile(r"(?<!a)gain|gain(?!st)s?(?![a-z])|si?nr")

# The keys that are gains and those that are losses, each with its opposite if it has one.
_LOSS_FOR_GAIN = {
    "comm_channel": "comm_shadowing_db",
    "radar_channel": "radar_shadowing_db",
    "comm_path_gain_db": "comm_path_loss_db",
    **dict.fromkeys(("comm_gain_db", "bs_gain_db", "radar_gain_db"), ""),
    **dict.fromkeys(("comm_snr_db", "echo_snr_db", "radar_snr_db", "tau", "nu"), ""),
}
_GAIN_FOR_LOSS = {loss: gain for gain, loss in _LOSS_FOR_GAIN.items() if loss}
_GAIN_FOR_LOSS["noise_figure_db"] = ""

# These keys allow only one sign, so their values prove whether they are a gain or a loss.
_KEYS_OF_ONE_SIGN = ("comm_path_gain_db", "comm_path_loss_db")


def mapped_heading(
    header: str, target: str, keys: tuple[str, ...], notes: list[str] | None = None
) -> ColumnHeading:
    """Return the heading of a column whose `header` the user maps to `target`.

    A target that is exactly a key does not state a unit: `Range (km)` mapped to `comm_range_m` is
    still in km. Any other unit in a target must agree with the header's. Such a unit also settles
    that unknown text in the header is no unit, and `notes` then says so.
    """
    if not target.strip():
        return ColumnHeading(SKIPPED)
    key, target_unit = _read_target(header, target, keys)
    if key not in PARAMETERS:  # A name, a trial or a choice has no unit.
        return ColumnHeading(Heading(key, target_unit))

    parts = split_header(header)
    header_unit = _unit_in_header(header, parts, key)
    header_unit = agreed_unit(header, header_unit, stored_unit(header, key))
    is_only_key = target.strip() == key
    stated_unit = agreed_unit(header, None if is_only_key else target_unit, header_unit)
    _check_quantity(header, key, stated_unit)
    _check_direction(header, key, notes)
    if attached_file_name(header) and attached_unit(header) and notes is not None:
        notes.append(
            f"its matrix is read in {attached_unit(header)}, as the name of the file says."
        )

    doubts = [] if header_unit is not None else _possible_units(parts)
    if doubts and stated_unit is None:
        plain_unit = AMPLITUDE if key in CHANNELS else LINEAR
        example = f"{stem(key)} ({unit_of_key(key) or plain_unit})"
        raise BadInputError(
            f"{header!r} is mapped to {target!r}, but {unsuitable_unit_advice(doubts[0], key)}. "
            f"If it is only a remark, state the unit in the mapping, as in {example!r}"
        )
    if doubts and notes is not None:
        notes.append(f"{header!r} is read as {target!r}, so {doubts[0]!r} is taken to be no unit.")

    if stated_unit is None:
        return ColumnHeading(Heading(key, target_unit), unit_is_assumed=True)
    return ColumnHeading(Heading(key, stated_unit))


def _read_target(header: str, target: str, keys: tuple[str, ...]) -> Heading:
    """Return the key and the unit that a target spells, or raise `BadInputError`."""
    heading = read_key_and_unit(target, keys)
    if heading is not None:
        return heading
    parts = split_header(target)
    named = read_key_and_unit(parts.words, keys)
    written_units = (*parts.units, *parts.remarks)
    if named and written_units:
        advice = unsuitable_unit_advice(written_units[0], named.key)
    else:
        advice = did_you_mean(snake_case(parts.words), map(stem, keys))
    raise BadInputError(
        f"{header!r} is mapped to {target!r}, which is no key with a unit that suits it; {advice}"
    )


def _unit_in_header(header: str, parts: HeaderParts, key: str) -> str | None:
    """Return the unit of `key` that a header states, or None. Raise if it states any other."""
    text = tidy_header(header)
    unit = None
    for written in (*parts.units, *parts.inner_units):
        # A header of the user's own may be in capitals by chance, as `P (MW)` is.
        if written == "MW" and text.isupper() and read_unit("W", key):
            raise ambiguous_power_error(header)
        suitable_unit = read_unit(written, key, text)
        # The rest of a remark can change a unit in it, as in `(100 m)` or `(-dB)`.
        for remark in parts.remarks:
            if suitable_unit is not None and written in parts.inner_units and written in remark:
                raise _wrong_unit_error(header, remark, key)
        if suitable_unit is None and written in parts.units:
            raise _wrong_unit_error(header, written, key)
        unit = agreed_unit(header, unit, suitable_unit)
    for remark in parts.remarks if key in CHANNELS else ():
        unit = agreed_unit(header, unit, CHANNEL_UNITS.get(remark.lower()))
    return unit


def _possible_units(parts: HeaderParts) -> list[str]:
    """Return what may be a unit in a header that has no unit of its key."""
    # A single letter between other words is a symbol, as in `w_k_data`.
    words = [word for word in parts.inner_units if len(word) > 1 or not word.isalpha()]
    return [*parts.remarks, *words]


def _check_quantity(header: str, key: str, unit: str | None) -> None:
    """Raise `BadInputError` if the name in a header implies a unit that `key` does not take.

    `unit` is the stated unit, if any.
    """
    if key in POSITION and unit is None and is_geographic(header):
        raise BadInputError(f"{header!r} is in degrees, but {key} is a length. {DEGREES_ADVICE}")
    is_settled = unit in CHANNEL_UNITS or is_in_decibels(unit or "")
    name = attached_file_name(header) if _SQUARED.search(attached_file_name(header)) else header
    if key in CHANNELS and not is_settled and _SQUARED.search(name):
        raise BadInputError(
            f"{name!r} looks like a power, but {key} is an amplitude. Map it to "
            f"'{key} ({POWER_RATIO})', or to '{key} ({AMPLITUDE})' if it is an amplitude"
        )


def _check_direction(header: str, key: str, notes: list[str] | None) -> None:
    """Raise `BadInputError` if a header names a loss and `key` is a gain, or the reverse."""
    name = attached_file_name(header) or header
    words = f"{header} {name}".lower()
    is_loss = bool(_LOSS_WORD.search(words))
    if is_loss == bool(_GAIN_WORD.search(words)):
        return
    opposites = _LOSS_FOR_GAIN if is_loss else _GAIN_FOR_LOSS
    if key not in opposites:
        return

    written, wanted = ("loss", "gain") if is_loss else ("gain", "loss")
    conflict = f"{name!r} names a {written}, but {key} is a {wanted}"
    if key not in _KEYS_OF_ONE_SIGN:
        other_key = f"Map it to {opposites[key]}, which is a {written}. " if opposites[key] else ""
        raise BadInputError(
            f"{conflict}, so it would count the wrong way round. {other_key}If its values are "
            f"those of a {wanted}, rename it"
        )
    if notes is not None:
        notes.append(f"{conflict}. Its values are taken as they are, with no change of sign.")


def _wrong_unit_error(header: str, written_unit: str, key: str) -> BadInputError:
    """Return the error about a header with a unit that its key does not take."""
    if key in POSITION:
        return BadInputError(f"{header!r}: {unsuitable_unit_advice(written_unit, key)}")
    return BadInputError(
        f"{header!r} is not {QUANTITY_DESCRIPTIONS[unit_of_key(key)]}, as {key} is: "
        f"{written_unit!r} cannot be converted to that"
    )
