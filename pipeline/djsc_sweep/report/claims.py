"""Judges the claims of a spec against what the run measured.

A claim is a statement of the paper, written as a `[[claim]]` in the spec. It has an SQL query and
limits for the value that the query returns. Each row of the query's answer gives one judgement.
The judgements are shown on the report's page and written to claims.csv.
"""

import csv
import math
from collections.abc import Mapping
from decimal import Decimal
from pathlib import Path
from typing import Literal, NamedTuple

from ..aggregate.query import run_query
from ..errors import BadInputError
from ..number_text import digits_to_tell_apart, format_ratio, percent, with_unit
from ..safe_text import for_spreadsheet
from ..spec.document import Claim
from ..store.manifest import Manifest
from .power_rules import why_claim_is_unfair

# page.html takes the name of a CSS class from each of these texts.
Verdict = Literal["holds", "holds in trend", "does not hold", "not measured"]

_CSV_HEADER = (
    "claim",
    "stated",
    "measure",
    "holds_if",
    "label",
    "measured",
    "verdict",
    "why",
    "value",
)


class Judgement(NamedTuple):
    """What one row of a claim's query says about the claim."""

    label: str  # Tells the rows of one query apart, for example by their link budget.
    measured: str  # The value as text with its unit, or a dash if there is no value.
    verdict: Verdict
    why: str  # Why the claim does not hold or was not measured. It is empty if the claim holds.
    value: float | None


class JudgedClaim(NamedTuple):
    """A claim together with its judgements."""

    claim: Claim
    holds_if: str  # The claim's limits in words, such as "at most 5 %".
    judgements: list[Judgement]


def judge_claims(directory: Path, manifest: Manifest) -> list[JudgedClaim]:
    """Run the query of each claim in the spec, and return the claims with their judgements."""
    return [
        JudgedClaim(
            claim=claim,
            holds_if=_limits_in_words(claim),
            judgements=_judgements(directory, manifest, claim),
        )
        for claim in manifest.sweep.spec.claim
    ]


def write_claims_csv(path: Path, judged_claims: list[JudgedClaim]) -> None:
    """Write a CSV file with one line for each judgement."""
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, _CSV_HEADER)
        writer.writeheader()
        for judged in judged_claims:
            for judgement in judged.judgements:
                entries = {
                    "claim": judged.claim.text,
                    "stated": judged.claim.stated,
                    "measure": judged.claim.measure,
                    "holds_if": judged.holds_if,
                    "label": judgement.label,
                    "measured": judgement.measured,
                    "verdict": judgement.verdict,
                    "why": judgement.why,
                    "value": judgement.value,
                }
                writer.writerow({name: for_spreadsheet(entry) for name, entry in entries.items()})


def _judgements(directory: Path, manifest: Manifest, claim: Claim) -> list[Judgement]:
    """Return a judgement for each row that the claim's query gives.

    A query that fails or gives no rows has one judgement, with the verdict "not measured". So
    has one that would hold the joint optimum against rows under a power rule.
    """
    if why := why_claim_is_unfair(manifest.sweep, claim.sql):
        return [_not_measured(label="", why=why)]
    try:
        with run_query(directory, manifest, claim.sql) as reader:
            rows = reader.read_all().to_pylist()
    except BadInputError as error:
        return [_not_measured(label="", why=str(error))]
    if not rows:
        return [_judge_row(claim, {})]
    return [_judge_row(claim, row) for row in rows]


def _judge_row(claim: Claim, row: Mapping[str, object]) -> Judgement:
    """Judge one row, which may have the columns `value`, `label` and `trend`."""
    label = str(row.get("label", ""))
    entry = row.get("value")
    if not isinstance(entry, int | float | Decimal) or math.isnan(entry):
        return _not_measured(label, why="The query gave no number in a column named value.")

    value = float(entry)
    verdict = _verdict(claim, value, trend_holds=bool(row.get("trend")))
    if verdict == "holds":
        why = ""
    elif isinstance(claim.why, str):
        why = claim.why
    else:
        why = claim.why.get(label, "")
    if verdict == "holds":
        measured = _format_value(value, claim.unit)
    else:
        measured = _format_missed_value(claim, value)
    return Judgement(label=label, measured=measured, verdict=verdict, why=why, value=value)


def _not_measured(label: str, why: str) -> Judgement:
    return Judgement(label=label, measured="–", verdict="not measured", why=why, value=None)


def _verdict(claim: Claim, value: float, trend_holds: bool) -> Verdict:
    """Return "holds" for a value within the claim's limits. For any other, the trend decides."""
    high_enough = claim.low is None or value >= claim.low
    low_enough = claim.high is None or value <= claim.high
    if high_enough and low_enough:
        return "holds"
    return "holds in trend" if trend_holds else "does not hold"


def _limits_in_words(claim: Claim) -> str:
    """Return a text such as "at least 2× and at most 10×"."""
    limits = []
    if claim.low is not None:
        limits.append(f"at least {_format_value(claim.low, claim.unit)}")
    if claim.high is not None:
        limits.append(f"at most {_format_value(claim.high, claim.unit)}")
    return " and ".join(limits)


def _format_missed_value(claim: Claim, value: float) -> str:
    """Return a value that is outside the claim's limits as text that is unlike either limit."""
    text = _format_value(value, claim.unit)
    for limit in (claim.low, claim.high):
        if limit is not None and text == _format_value(limit, claim.unit):
            scale = 100.0 if claim.unit == "%" else 1.0
            digits = digits_to_tell_apart([scale * value, scale * limit], claim.unit, min_digits=3)
            return with_unit(scale * value, claim.unit, digits).replace(" ×", "×")
    return text


def _format_value(value: float, unit: str) -> str:
    """Return the value as text, in one of the units that a claim can have."""
    if unit == "%":
        return percent(value)
    if unit == "×":
        return format_ratio(value)
    if unit == "s":
        return with_unit(value, "s", 3)
    return f"{value:.3g}"
