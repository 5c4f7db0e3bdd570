"""Which part of a QP each named array is. Nothing that could be a part is passed over."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

# Spellings are folded: in lower case, and without underscores.
_SPELLINGS = {
    "A": "a",
    "b": "b",
    "Aeq": "aeq",
    "beq": "beq",
    "G": "g aineq ain aub",
    "h_u": "h hu bineq bin bub",
    "h_l": "hl",
    "l": "l lba",
    "u": "u uba",
    "x_l": "lb xl lbx",
    "x_u": "ub xu ubx",
    "r": "r f0 constant",
}
_PARTS = {
    spelling: part for part, spellings in _SPELLINGS.items() for spelling in spellings.split()
}

_SOLUTION = r"(x|y|z|zbox|lam(bda)?|primal|dual)s?(0|init|opt|star|sol|solution|ref|true|exact)?"
_HARMLESS = re.compile(
    rf"(opt|optimal|ref|expected)?{_SOLUTION}|sol(ution)?|fval|fopt|obj(ective)?(val|value)?"
    r"|.*(names?|iters?|iterations?|times?)|(n|num)(eq|ineq|bounds?)|results?|output|info|status"
    r"|meta(data)?|options|opts|settings|description|comments?|source|solver"
)
# Even a single number or a word of such a name can change the problem.
_TELLING = re.compile(
    r"[cdq]|c0|.*(bound|bnd|lower|upper|eq$|rhs|lhs|offset|sense|maximi|integer|intcon|binary).*"
    r"|[lu]b.?|.?(min|max|lo|hi|up)|[cv](ar)?type|(obj)?const"
)


def fold(name: str) -> str:
    return name.lower().replace("_", "")


def identify(arrays: Mapping[str, Any]) -> dict[str, str]:
    """The array's name for each part that is there, also if it is None.

    H and h, Q and q, or G and g are different things, so shapes tell them apart.
    """
    names = {}
    costs = [name for name in _by_preference(arrays, "PHQ") if _is_square(arrays[name])]
    if costs:
        names["P"] = max(costs, key=lambda name: np.shape(arrays[name])[:1] or (0,))
    elif "P" in arrays or "H" in arrays:
        names["P"] = "P" if "P" in arrays else "H"
    rest = {name: array for name, array in arrays.items() if name not in names.values()}
    has_rows = any(
        _PARTS.get(fold(name)) in ("h_l", "h_u") and fold(name)[0] == "h" for name in rest
    )
    for name in _by_preference(rest, "qcf" if has_rows or "G" in rest else "qcfg")[:1]:
        names["c"] = name
        del rest[name]
    for name, array in rest.items():
        part = _PARTS.get(fold(name))
        if part in names and rest[names[part]] is not None:
            if array is not None:
                raise ValueError(f"{names[part]} and {name} are the same part: keep one")
        elif part:
            names[part] = name
    return names


def could_matter(name: str, array: Any, sizes: set[int]) -> bool:
    """Whether an array that is no known part might be one, in a problem with those sizes."""
    if array is None or _HARMLESS.fullmatch(fold(name)):
        return False
    if _TELLING.fullmatch(fold(name)) or array.dtype.kind in "OV":
        return True
    if array.dtype.kind in "US" or max(array.shape, default=1) == 1:
        return False
    return bool(set(array.shape) & sizes - {1})


def _by_preference(arrays: Mapping[str, Any], letters: str) -> list[str]:
    return [name for name in letters + letters.swapcase() if name in arrays]


def _is_square(array: Any) -> bool:
    return array is not None and array.ndim == 2 and array.shape[0] == array.shape[1]
