"""The shape of a spec file. The values of system and grid keys are checked on resolution."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from ..errors import BadInputError, suggestion
from ..inputs.units import quantity
from ..measures import MEASURES
from .grid import KEYS
from .system import whole_number

MAX_ROWS = 1_000_000_000

Trials = Annotated[int, BeforeValidator(lambda value: whole_number(value, 1, MAX_ROWS))]
Seconds = Annotated[float, BeforeValidator(lambda value: quantity(value, "s")), Field(gt=0, le=1e6)]
Name = Annotated[str, Field(min_length=1, max_length=200)]


def _measure(name: Any) -> Any:
    known = [measure.name for measure in MEASURES.values() if measure.summary]
    if name not in known:
        raise BadInputError(f"unknown measure {name!r}; {suggestion(str(name), known)}")
    return name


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
    """Varied axes that are neither `x` nor in `series` give one panel for each value."""

    y: Annotated[str, BeforeValidator(_measure)]
    x: str
    series: list[str] | None = None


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


def validate_spec(document: Any) -> Spec:
    try:
        return Spec.model_validate(document)
    except ValidationError as error:
        problem = error.errors()[0]
        steps = (
            f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in problem["loc"]
        )
        place, message = "".join(steps).lstrip("."), problem["msg"].removeprefix("Value error, ")
        if problem["type"] == "list_type" and isinstance(problem["input"], dict):
            message = f"write its heading with double brackets, [[{problem['loc'][-1]}]]"
        raise BadInputError(f"{place}: {message}" if place else message) from None
