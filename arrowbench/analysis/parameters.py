"""The parameters that a run sweeps, beyond the sizes that have columns in runs.csv."""

from collections import defaultdict
from typing import Any

import pandas as pd

from arrowbench.files import bundled
from arrowbench.results import COLUMNS, Results

PREFIX = "parameter:"


def with_parameters(results: Results) -> pd.DataFrame:
    """The runs with a column for each swept parameter, which then is no part of `variant`.

    The switches and named models of a built-in family stay variants: they are other problems.
    """
    runs = results.runs
    families: dict[str, dict[str, dict[str, Any]]] = defaultdict(dict)
    for label, case in results.environment.get("cases", {}).items():
        if case.get("family") != "files":
            families[case.get("family")][label] = case.get("parameters", {})
    columns: dict[str, dict[str, Any]] = defaultdict(dict)
    variants = dict(zip(runs["case"], runs["variant"], strict=True))
    for family, cases in families.items():
        built_in = (bundled("problems") / f"{family}.py").exists()
        for name in dict.fromkeys(name for parameters in cases.values() for name in parameters):
            values = {label: parameters.get(name) for label, parameters in cases.items()}
            numeric = all(type(value) in (int, float) for value in values.values())
            is_size = numeric and name in COLUMNS[COLUMNS.index("M") : COLUMNS.index("n")]
            if is_size or len({*map(str, values.values())}) < 2 or (built_in and not numeric):
                continue
            for label, value in values.items():
                columns[PREFIX + name][label] = value if numeric else str(value)
                word = name if value is True else f"{name}={value}"
                variants[label] = f" {variants.get(label, '')} ".replace(f" {word} ", " ").strip()
    if not columns:
        return runs
    added = {name: runs["case"].map(values) for name, values in columns.items()}
    return runs.assign(variant=runs["case"].map(variants).astype(str), **added)
