"""The sections and keys that a spec may have, as Pydantic models.

A *document* is a spec as plain dicts and lists, which is what reading a TOML file gives.
`validate_spec` checks its shape and returns a `Spec`. The contents of `[system]`, `[grid]` and
`[[together]]` pass unchecked here. They are checked later, when `Sweep` resolves the grid.

The manifest of a run stores these models, so the name of a field is also a stored key.
"""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from ..errors import BadInputError, did_you_mean
from ..inputs.units import read_quantity
from ..inputs.values import whole_number
from ..measures import MEASURES, OUTAGE
from .grid import GRID_KEYS

# The most rows that one sweep may have. This also limits the number of trials.
MAX_ROWS = 1_000_000_000
# The most characters in the name of a sweep or of an experiment.
MAX_NAME_LENGTH = 200
# This covers single-precision numbers, and the usual accuracy of first-order solvers such as SCS.
DEFAULT_FEASIBILITY_TOLERANCE = 1e-4
# A larger error is no rounding error.
MAX_FEASIBILITY_TOLERANCE = 0.1
# What `table_columns` may list: the measures, and the statistics that only a table has.
TABLE_COLUMNS = (*MEASURES, OUTAGE.name, "gap_worst", "objective_gain", "speedup", "count")

Trials = Annotated[int, BeforeValidator(lambda value: whole_number(value, 1, MAX_ROWS))]
Seed = Annotated[int, BeforeValidator(lambda value: whole_number(value, 0, 2**63 - 1))]
Seconds = Annotated[
    float, BeforeValidator(lambda value: read_quantity(value, "s")), Field(gt=0, le=1e6)
]
Name = Annotated[str, Field(min_length=1, max_length=MAX_NAME_LENGTH)]


class _Section(BaseModel):
    """A table of a spec. It cannot be changed, converts no types, and refuses unknown keys."""

    model_config = ConfigDict(strict=True, frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, table: object) -> object:
        """Raise ValueError, with a hint, for the first key that is no field of this section."""
        if not isinstance(table, dict):
            return table  # Pydantic reports a wrong type itself.
        for key in table:
            if key in cls.model_fields:
                continue
            if key in GRID_KEYS and "grid" in cls.model_fields:
                hint = "it belongs under [system] or [grid]"
            else:
                hint = did_you_mean(key, cls.model_fields)
            raise ValueError(f"unknown key {key!r}; {hint}")
        return table


class Frontier(_Section):
    """The section `[frontier]`, which asks for the Pareto frontier of each system and p.

    Attributes:
        epsilon: The accuracy ε of the frontier.
        trials: How many trials get a frontier. None means all trials of the experiment.
    """

    epsilon: float = 0.1
    trials: Trials | None = None


class Figure(_Section):
    """A section `[[figure]]`, which describes one figure of the report.

    An axis of the grid that varies, and is neither along a line nor in `series`, gives one panel
    for each of its values.

    Attributes:
        y: A measure, a numeric column, an extra of a user's solver, or `cdf`.
        x: Anything numeric that `y` can be, an axis of the grid, or `1/epsilon`. With `step`, `y`
            is the name of a trace.
        series: The axes that give one line for each of their values.
        along: The axis that moves along a line, if `x` is a measure.
        over: With `nodes`, x and y are taken from the table that has a row for each node.
        labels: What the legend calls a solver or a series.
    """

    y: str
    x: str
    series: list[str] | None = None
    along: str | None = None
    over: Literal["trials", "nodes"] = "trials"
    x_scale: Literal["linear", "log"] | None = None
    y_scale: Literal["linear", "log"] | None = None
    x_label: str | None = None
    y_label: str | None = None
    labels: dict[str, str] = {}


class CodeOptions(_Section):
    """A table under `[solvers]`, which says what one function of the user's needs.

    Attributes:
        cpus: The CPUs that Ray reserves for a task that calls the function.
        gpus: The GPUs that Ray reserves for such a task.
        files: Patterns of further files that the function reads, such as `models/*.bin`.
    """

    cpus: Annotated[float, Field(gt=0, le=1024)] = 1.0
    gpus: Annotated[float, Field(ge=0, le=64)] = 0.0
    files: list[str] = []


class Claim(_Section):
    """A section `[[claim]]`: a statement of a paper, which the report tests against the rows.

    Attributes:
        text: The claim as a sentence.
        stated: The number or the trend that the paper states, in words.
        measure: What `sql` computes, in words.
        sql: A query that gives the column `value`, and optionally `label` and `trend`.
        low: The least value for which the claim holds.
        high: The greatest value for which the claim holds.
        unit: How the report shows a value.
        why: The explanation that is shown if the claim does not hold, or one for each label.
    """

    text: str
    stated: str
    measure: str
    sql: str
    low: float | None = None
    high: float | None = None
    unit: Literal["", "%", "×", "s"] = ""
    why: str | dict[str, str] = ""

    @model_validator(mode="after")
    def _require_a_limit(self) -> "Claim":
        """Refuse a claim that has no limit, because such a claim could never fail."""
        if self.low is None and self.high is None:
            raise ValueError("a claim needs low, high or both")
        return self


def _frontier_section(written: object) -> object:
    """Read `frontier = true` as a section with all defaults, and `false` as no section."""
    if written is True:
        return {}
    if written is False:
        return None
    return written


def _checked_table_columns(names: list[str]) -> list[str]:
    """Return the names, or raise ValueError unless they are different columns of a table."""
    if not names:
        raise ValueError("list at least one column, or leave the key out")
    for name in names:
        if name not in TABLE_COLUMNS:
            raise ValueError(f"a table has no column {name!r}; {did_you_mean(name, TABLE_COLUMNS)}")
        if names.count(name) > 1:
            raise ValueError(f"{name!r} is listed twice")
    return names


class _ExperimentKeys(_Section):
    """The keys that may stand both in an experiment and at the top level of a spec.

    Attributes:
        system: The parameters that have one fixed value.
        grid: The keys that are swept. Each key is an axis of its own.
        together: Further axes. The keys in one table move together.
        utility_unit: The unit of the values of a user's own utility.
        table_columns: The measures that the comparison table shows, in this order.
    """

    description: str = ""
    system: dict[str, object] = {}
    grid: dict[str, object] = {}
    together: list[dict[str, object]] = []
    frontier: Annotated[Frontier | None, BeforeValidator(_frontier_section)] = None
    figure: list[Figure] = []
    utility_unit: str | None = None
    table_columns: Annotated[list[str], AfterValidator(_checked_table_columns)] | None = None


class Experiment(_ExperimentKeys):
    """A section `[[experiment]]`. What it leaves out is taken from the top level of the spec."""

    name: Name
    trials: Trials | None = None


class Spec(_ExperimentKeys):
    """A whole spec. A spec without `[[experiment]]` is itself the only experiment.

    Attributes:
        timeout_s: A solve that takes longer than this becomes a failed row.
        feasibility_tolerance: An allocation of a user's solver that breaks a constraint by no
            more than this share is repaired, and does not fail.
        baseline: The solver that the others are compared with. It is a name, or a table that has
            `solver` and some of that solver's settings.
        solvers: What the user's functions need, by the name that the grid uses for each.
    """

    name: Name = "sweep"
    seed: Seed = 0
    trials: Trials = 100
    timeout_s: Seconds | None = None
    feasibility_tolerance: Annotated[float, Field(ge=0, le=MAX_FEASIBILITY_TOLERANCE)] = (
        DEFAULT_FEASIBILITY_TOLERANCE
    )
    experiment: list[Experiment] = []
    claim: list[Claim] = []
    baseline: str | dict[str, Any] | None = None
    solvers: dict[str, CodeOptions] = {}


Section = TypeVar("Section", bound=_Section)


def validate_spec(document: object) -> Spec:
    """Return a document as a `Spec`, or raise BadInputError if it has the wrong shape."""
    return validate_section(Spec, document)


def validate_section(kind: type[Section], document: object) -> Section:
    """Return a document as a section of this kind, or raise BadInputError for its first problem."""
    try:
        return kind.model_validate(document)
    except ValidationError as error:
        raise BadInputError(_describe_first_problem(error)) from None


def _describe_first_problem(error: ValidationError) -> str:
    """Return a message that says where the first problem is, and what is wrong there."""
    problem = error.errors()[0]
    location = problem["loc"]
    if problem["type"] == "list_type" and isinstance(problem["input"], dict):
        message = f"write its heading with double brackets, [[{location[-1]}]]"
    else:
        message = problem["msg"].removeprefix("Value error, ")
    place = _place_text(location)
    return f"{place}: {message}" if place else message


def _place_text(location: Sequence[int | str]) -> str:
    """Return Pydantic's location as text such as `experiment[2].trials`, counting from 1."""
    steps = [f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in location]
    return "".join(steps).lstrip(".")
