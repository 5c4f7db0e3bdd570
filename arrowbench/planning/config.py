"""A benchmark's config, validated. Keys match in any letter case."""

import os
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    field_validator,
    model_validator,
)

from arrowbench.errors import UserError, match_name

MAX_INSTANCES = 100_000


def as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def match_keys(data: dict[Any, Any], known: list[str], kind: str) -> dict[str, Any]:
    """The same entries under their proper names."""
    matched: dict[str, Any] = {}
    for key, value in data.items():
        name = match_name(key, known, kind)
        if name in matched:
            raise UserError(f"{kind} '{name}' is given twice")
        matched[name] = value
    return matched


def _no_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number")
    return value


def _no_limit(value: Any) -> Any:
    return None if value is False or str(value).lower() in ("none", "null", "inf") else value


Number = BeforeValidator(_no_boolean)
Count = Annotated[int, Field(ge=1, le=MAX_INSTANCES), Number]
Positive = Annotated[float, Field(gt=0, le=1e6), Number]
Limit = Annotated[Positive | None, BeforeValidator(_no_limit)]
_Accuracy = Annotated[
    Annotated[float, Field(gt=0, lt=1), Number] | None, BeforeValidator(_no_limit)
]
WarmStart = Annotated[
    Literal["result", "unshifted", "x", "cold"], BeforeValidator(lambda value: str(value).lower())
]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True, str_strip_whitespace=True)

    @model_validator(mode="before")
    @classmethod
    def _read(cls, data: Any) -> Any:
        data = cls.long_form(data)
        return match_keys(data, list(cls.model_fields), "key") if isinstance(data, dict) else data

    @classmethod
    def long_form(cls, data: Any) -> Any:
        """Spell out whatever short form the section allows."""
        return data


class SolverEntry(Section):
    """A built-in or plug-in solver. What is left out comes from its preset."""

    solver: str
    name: str | None = Field(default=None, min_length=1)
    requirement: str | list[str] | None = None
    options: dict[str, Any] = {}
    warm_start: WarmStart | None = None
    choose: dict[str, Annotated[list[Any], BeforeValidator(as_list), Field(min_length=1)]] = {}
    tune: bool | None = None
    variant_of: str | None = Field(default=None, min_length=1)

    @classmethod
    def long_form(cls, data: Any) -> Any:
        if isinstance(data, str):
            return {"solver": data}
        if isinstance(data, dict):
            data = match_keys(data, list(cls.model_fields), "key")
            if "solver" not in data and "name" in data:
                data["solver"] = data.pop("name")
        return data

    @field_validator("requirement")
    @classmethod
    def _is_no_flag(cls, value: str | list[str] | None) -> str | list[str] | None:
        if value is not None and any(not v or v.startswith("-") for v in as_list(value)):
            raise ValueError("must be a pip requirement, such as piqp==0.6.2")
        return value


class ProblemEntry(Section):
    """A grid over a family's parameters, a folder of problem files, or a sequence of them."""

    family: str | None = None
    files: Path | None = None
    sequence: Path | None = None
    parameters: dict[str, Annotated[list[Any], BeforeValidator(as_list), Field(min_length=1)]] = {}
    solvers: Annotated[list[str], BeforeValidator(as_list), Field(min_length=1)] | None = None
    instances: Count | None = None

    @classmethod
    def long_form(cls, data: Any) -> Any:
        """Any other key is a parameter of the family, or one that `entry_settings` takes out."""
        if not isinstance(data, dict):
            return {"family": data} if isinstance(data, str) else data
        data = {k: v for k, v in data.items() if (k, v) != ("sequence", None)}
        # A family may have a parameter called sequence.
        of_family = any(str(key).lower() == "family" and value for key, value in data.items())
        keys = cls.model_fields.keys() - ({"sequence"} if of_family else set())
        loose = {key: value for key, value in data.items() if str(key).lower() not in keys}
        own = match_keys(
            {k: v for k, v in data.items() if k not in loose}, list(cls.model_fields), "key"
        )
        if not own.keys() & {"family", "files", "sequence"}:
            return data
        return own | {"parameters": {**own.get("parameters", {}), **loose}}

    @field_validator("files", "sequence")
    @classmethod
    def _locate(cls, path: Path | None, info: ValidationInfo) -> Path | None:
        """Beside the config if it is there, or else from the current folder. It may start with
        $VARIABLE."""
        if path is None:
            return None
        if str(path).startswith("$") and path.parts[0][1:] in os.environ:
            path = Path(os.environ[path.parts[0][1:]], *path.parts[1:])
        beside = Path((info.context or {}).get("base", ".")) / path.expanduser()
        if str(path).startswith("$") and not (beside.exists() or path.exists()):
            return path  # the variable is not set, which a message should show
        return (beside if beside.exists() else path.expanduser()).resolve()

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if [self.family, self.files, self.sequence].count(None) != 2:
            raise ValueError("needs either `family` or `files` or `sequence`")
        return self


class ClosedLoop(Section):
    """Makes each instance an episode of MPC steps from its initial state."""

    steps: Count = 25
    disturbance: Annotated[float, Field(ge=0, le=1e6), Number] = 0.01


class Settings(Section):
    """How a case is measured."""

    accuracy_in: ClassVar[str] = "x"

    seed: Annotated[int, Field(ge=0), Number] = 0
    instances: Count = 30
    min_instances: Count = 5
    time_budget: Limit = None
    tolerance: Annotated[float, Field(gt=0, lt=1), Number] = 1e-6
    timeout: Limit = 300
    memory_limit: Limit = None
    closed_loop: Annotated[ClosedLoop | None, BeforeValidator(_no_limit)] = None
    accuracy: _Accuracy = None
    u0_accuracy: _Accuracy = None
    tuning_instances: Count = 20
    exact: bool = True
    replays: Annotated[int, Field(ge=0, le=100), Number] = 0
    compiled: bool = True
    test_set: bool = False


class _InFirstInput(Settings):
    """Those of a case's second accuracy, which is then their `accuracy`."""

    accuracy_in = "u0"


class Config(Settings):
    name: str
    solvers: Annotated[list[SolverEntry], BeforeValidator(as_list), Field(min_length=1)]
    problems: Annotated[list[ProblemEntry], BeforeValidator(as_list), Field(min_length=1)]
    structure: ProblemEntry | None = None
    subject: str | None = Field(default=None, min_length=1)

    def recorded(self) -> dict[str, Any]:
        """For the results. Keys that came after format 1 are left out at their defaults, so that
        one config has one record in every release."""
        data = _without_late_defaults(self)
        for key in ("solvers", "problems"):
            data[key] = [_without_late_defaults(entry) for entry in getattr(self, key)]
        return data | {"structure": self.structure and _without_late_defaults(self.structure)}


_LATE_KEYS = {
    *("accuracy", "tuning_instances", "exact", "replays", "choose"),
    *("subject", "variant_of", "sequence", "test_set", "compiled", "u0_accuracy", "tune"),
}


def _without_late_defaults(section: Section) -> dict[str, Any]:
    fields = type(section).model_fields
    unused = {key for key in _LATE_KEYS & {*fields} if getattr(section, key) == fields[key].default}
    return section.model_dump(mode="json", exclude=unused)
