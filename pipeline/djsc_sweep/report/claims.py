"""Sets each of a spec's claims beside what the run measured."""

import math
import numbers
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ..aggregate.query import run_query
from ..errors import BadInputError
from ..number_text import percent, times, with_unit
from ..spec.document import Claim
from ..store.manifest import Manifest

_SHOW = {"": "{:.3g}".format, "%": percent, "×": times, "s": lambda value: with_unit(value, "s", 3)}


class Finding(NamedTuple):
    label: str
    measured: str
    verdict: str
    why: str
    value: float | None = None


class Judged(NamedTuple):
    claim: Claim
    test: str
    findings: list[Finding]


def verdict(claim: Claim, value: Any, trend: Any) -> str:
    if not isinstance(value, numbers.Number) or math.isnan(value):  # type: ignore[arg-type]
        return "not measured"
    number = float(value)  # type: ignore[arg-type]
    if (claim.low is None or number >= claim.low) and (claim.high is None or number <= claim.high):
        return "holds"
    return "holds in trend" if trend else "does not hold"


def _findings(directory: Path, manifest: Manifest, claim: Claim) -> Iterator[Finding]:
    try:
        with run_query(directory, manifest, claim.sql) as reader:
            rows = reader.read_all().to_pylist()
    except BadInputError as error:
        yield Finding("", "–", "not measured", str(error))
        return
    for row in rows or [{}]:
        label, outcome = (
            str(row.get("label", "")),
            verdict(claim, row.get("value"), row.get("trend")),
        )
        if outcome == "not measured":
            yield Finding(label, "–", outcome, "The query gave no number in a column named value.")
        else:
            why = claim.why if isinstance(claim.why, str) else claim.why.get(label, "")
            value = float(row["value"])
            yield Finding(
                label, _SHOW[claim.unit](value), outcome, "" if outcome == "holds" else why, value
            )


def _test(claim: Claim) -> str:
    limits = (("at least", claim.low), ("at most", claim.high))
    return " and ".join(f"{word} {_SHOW[claim.unit](v)}" for word, v in limits if v is not None)


def judge_claims(directory: Path, manifest: Manifest) -> list[Judged]:
    claims = manifest.sweep.spec.claim
    return [Judged(c, _test(c), list(_findings(directory, manifest, c))) for c in claims]
