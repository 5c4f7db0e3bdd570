"""Expands a config's problem entry into cases: points of a grid, files, or a sequence."""

import math
from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel, ValidationError

from arrowbench._instances import stream
from arrowbench.errors import UserError, match_name
from arrowbench.family import Family, Problem
from arrowbench.files import PACKAGE, digest, digest_files, source_files
from arrowbench.planning import entry_settings, plugins
from arrowbench.planning._checksums import checksum, declared_checksums
from arrowbench.planning.config import ProblemEntry, match_keys
from arrowbench.planning.config_file import describe

FILES, _SEQUENCE = "files", "sequence"
SIZES = ("M", "N", "Ns", "n_g")
MAX_CASES = 5_000
MAX_NONZEROS = 2e8  # 2.4 GB in CSC, before any solver has made its copy


class Case(BaseModel):
    """`source` changes when the code or file that gives the problems does."""

    label: str
    family: str
    parameters: dict[str, Any]
    variant: str = ""
    source: str
    problem: str = ""  # the label, without a test set's level
    u0_label: str = ""  # of the further case at the accuracy in u0, if it has one
    u0_variant: str = ""
    checksums: dict[str, str] = {}  # the SHA-256 of each file that the problems come from

    @property
    def is_sequence(self) -> bool:
        return self.family == _SEQUENCE and self.parameters.keys() == {"path", "steps"}

    def load(self, workdir: Path) -> Family:
        if self.is_sequence:
            from arrowbench.planning._sequence import FileSequence

            return FileSequence(**self.parameters)
        if self.family == FILES:
            from arrowbench.problem_files import file_family

            return file_family(Path(self.parameters["path"]))
        return plugins.load_family(plugins.family_files(workdir)[self.family])(**self.parameters)

    def problems(self, workdir: Path, seed: int) -> Iterator[Problem]:
        return stream(self.load(workdir).instances(np.random.default_rng(seed)))


def expand(entry: ProblemEntry, workdir: Path) -> list[Case]:
    if entry.files is not None:
        return _file_cases(entry.files)
    if entry.sequence is not None:
        return [_sequence_case(entry.sequence)]
    files = plugins.family_files(workdir)
    name = match_name(entry.family, files, "family")
    family = plugins.load_family(files[name])
    # The entry's own keys are never among its parameters, but a typing error may be near one.
    keys = [*family.model_fields, "solvers", "instances", *entry_settings.KEYS]
    grid = match_keys(entry.parameters, keys, f"{name} key")
    if (count := math.prod(map(len, grid.values()))) > MAX_CASES:
        raise UserError(f"the {name} grid has {count:,} cases; the limit is {MAX_CASES:,}")
    own = [*plugins.code_files(files[name]), *plugins._files_beside(files[name])]
    code = digest_files([*own, *source_files(PACKAGE / "plants")])
    points = (dict(zip(grid, values, strict=True)) for values in product(*grid.values()))
    hash_data = cache(partial(declared_checksums, name, workdir))
    return [_grid_case(name, family, point, code, hash_data) for point in points]


def _grid_case(
    name: str,
    family: type[Family],
    point: dict[str, Any],
    code: str,
    hash_data: Callable[[Path], dict[str, str]],
) -> Case:
    try:
        member = family(**point)
        parameters, nonzeros = member.model_dump(mode="json"), float(member.nonzeros())
        # A parameter may have that name.
        declared = () if "data_files" in parameters else member.data_files()
        data = [Path(declared)] if isinstance(declared, str | Path) else [*map(Path, declared)]
    except ValidationError as error:
        raise UserError(f"{name}: {describe(error)}") from None
    except (Exception, SystemExit) as error:
        raise UserError(plugins.explain(error)) from error
    checksums = {file: value for place in data for file, value in hash_data(place).items()}
    sizes = [f"{key}={parameters[key]}" for key in SIZES if key in parameters]
    variant = [
        key if value is True else f"{key}={value}"
        for key, value in parameters.items()
        if key not in SIZES and getattr(member, key) != family.model_fields[key].default
    ]
    label = " ".join([name, *sizes, *variant])
    if nonzeros > MAX_NONZEROS:
        raise UserError(
            f"{label} is too large: about {nonzeros:.0e} nonzeros, and the limit is "
            f"{MAX_NONZEROS:.0e}"
        )
    return Case(
        label=label,
        family=name,
        parameters=parameters,
        variant=" ".join(variant),
        source=digest([code, checksums]),
        checksums=checksums,
    )


def _file_cases(place: Path) -> list[Case]:
    from arrowbench.problem_files import problem_files

    if not place.exists():
        raise UserError(f"files: there is no {place}")
    paths = [place] if place.is_file() else problem_files(place)
    if not paths:
        raise UserError(f"files: {place} holds no problem files")
    readers = _readers()
    return [_case_of_files(FILES, path, [path], readers) for path in paths]


def _sequence_case(folder: Path) -> Case:
    from arrowbench.planning import _sequence

    paths = _sequence.steps_in(folder)
    readers = [_readers(), digest_files([Path(_sequence.__file__)])]
    return _case_of_files(_SEQUENCE, folder, paths, digest(readers), steps=len(paths))


def _case_of_files(family: str, place: Path, paths: list[Path], code: str, **more: int) -> Case:
    checksums = {path.name: checksum(path) for path in paths}
    return Case(
        label=place.name,
        family=family,
        parameters={"path": str(place), **more},
        source=digest([code, checksums]),
        checksums=checksums,
    )


def _readers() -> str:
    folders = (PACKAGE / "problem_files", PACKAGE / "plants")
    return digest_files(file for folder in folders for file in source_files(folder))
