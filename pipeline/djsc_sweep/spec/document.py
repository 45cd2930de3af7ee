"""The shape of a spec file. The values of system and grid keys are checked on resolution."""

from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from ..errors import BadInputError, suggestion
from ..inputs.units import quantity
from .grid import KEYS
from .system import whole_number

MAX_ROWS = 1_000_000_000

Trials = Annotated[int, BeforeValidator(lambda value: whole_number(value, 1, MAX_ROWS))]
Seconds = Annotated[float, BeforeValidator(lambda value: quantity(value, "s")), Field(gt=0, le=1e6)]
Name = Annotated[str, Field(min_length=1, max_length=200)]


class _Section(BaseModel):
    model_config = ConfigDict(strict=True, frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        for key in given if isinstance(given, dict) else ():
            if key not in cls.model_fields:
                misplaced = key in KEYS and "grid" in cls.model_fields
                hint = "it belongs under [system] or [grid]" if misplaced else None
                raise ValueError(
                    f"unknown key {key!r}; {hint or suggestion(key, cls.model_fields)}"
                )
        return given


class Frontier(_Section):
    epsilon: float = 0.1
    trials: Trials | None = None


class Figure(_Section):
    """Varied axes that are neither along a line nor in `series` give one panel for each value."""

    y: str  # A measure, a numeric column, an extra, or `cdf`.
    x: str  # The same, an axis, or `1/epsilon`.
    series: list[str] | None = None
    along: str | None = None  # The axis that moves along a line, if `x` is a measure.
    over: Literal["trials", "nodes"] = "trials"  # `nodes` takes x and y from that table.
    x_scale: Literal["linear", "log"] | None = None
    y_scale: Literal["linear", "log"] | None = None
    x_label: str | None = None
    y_label: str | None = None
    labels: dict[str, str] = {}  # What the legend calls a solver or a series.


class CodeOptions(_Section):
    """Of one function of the user's."""

    cpus: Annotated[float, Field(gt=0, le=1024)] = 1.0
    gpus: Annotated[float, Field(ge=0, le=64)] = 0.0
    files: list[str] = []


class Claim(_Section):
    """`sql` gives rows of (label, value, trend). It holds for a value from `low` to `high`."""

    text: str
    stated: str
    measure: str
    sql: str
    low: float | None = None
    high: float | None = None
    unit: Literal["", "%", "×", "s"] = ""
    why: str | dict[str, str] = ""

    @model_validator(mode="after")
    def _must_be_able_to_fail(self) -> "Claim":
        if self.low is None and self.high is None:
            raise ValueError("a claim needs low, high or both")
        return self


class _Sweep(_Section):
    description: str = ""
    system: dict[str, Any] = {}
    grid: dict[str, Any] = {}
    together: list[dict[str, Any]] = []
    frontier: Annotated[
        Frontier | None, BeforeValidator(lambda v: {} if v is True else None if v is False else v)
    ] = None
    figure: list[Figure] = []


class Experiment(_Sweep):
    name: Name
    trials: Trials | None = None


class Spec(_Sweep):
    name: Name = "sweep"
    seed: Annotated[int, BeforeValidator(lambda value: whole_number(value, 0, 2**63 - 1))] = 0
    trials: Trials = 100
    timeout_s: Seconds | None = None
    experiment: list[Experiment] = []
    claim: list[Claim] = []
    baseline: str | dict[str, Any] | None = None
    solvers: dict[str, CodeOptions] = {}


Section = TypeVar("Section", bound=_Section)


def validate_spec(document: Any) -> Spec:
    return validate(Spec, document)


def validate(kind: type[Section], document: Any) -> Section:
    try:
        return kind.model_validate(document)
    except ValidationError as error:
        problem = error.errors()[0]
        steps = (
            f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in problem["loc"]
        )
        place, message = "".join(steps).lstrip("."), problem["msg"].removeprefix("Value error, ")
        if problem["type"] == "list_type" and isinstance(problem["input"], dict):
            message = f"write its heading with double brackets, [[{problem['loc'][-1]}]]"
        raise BadInputError(f"{place}: {message}" if place else message) from None
