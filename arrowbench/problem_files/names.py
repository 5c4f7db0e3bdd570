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
    "l": "l lba blower",
    "u": "u uba bupper",
    "x_l": "lb xl lbx xlb lbox",
    "x_u": "ub xu ubx xub ubox",
    "r": "r f0 constant",
}
_PARTS = {
    spelling: part for part, spellings in _SPELLINGS.items() for spelling in spellings.split()
}

_UNKNOWNS = r"(opt|optimal|ref|expected)?(x|y|z|zbox|lam(bda)?|primal|dual)s?"
_SOLUTION = re.compile(rf"{_UNKNOWNS}(0|init|opt|star|sol|solution|ref|true|exact)?")
_HARMLESS = re.compile(
    r"(opt|optimal|ref|expected)?(sol(ution)?|fval|fopt|obj(ective)?(val|value))"
    r"|.*(names?|iters?|iterations?|times?)|(n|num)bounds?|results?|output|info|status"
    r"|meta(data)?|options|opts|settings|description|comments?|source|solver"
)
# Even a single number or a word of such a name can change the problem.
_TELLING = re.compile(
    r"[cdq]|c0|me|.*(bound|bnd|lower|upper|eq$|equalit|rhs|lhs|offset|sense|m(ax|in)imi[sz]).*"
    r"|.*(integer|intcon|binary|cone|soft|slack|penalty|breakpoints).*"
    r"|[lu]b.?|.?(min|max|lo|hi|up)|[cv](ar)?type|(obj)?const"
)
_COUNT = re.compile(r"(n|nb|num)(in)?eq(s|ualit(y|ies)|con(s|str(aints)?)?)?")
# In a controller, a reference, a weight, a rate or a second horizon may be a single number too.
_CONTROLLING = re.compile(
    r".*(ref|target|setpoint|goal|desired|prev|weight|horizon|rate|delay|dist).*"
    r"|d?[xuy].?|d[xu].*|[qrsw].?|n[cp]"
)
_STORED_PLAN = re.compile(r"[xu](opt|star|sol|solution)")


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
    # ProxQP's l ≤ Cx ≤ u. Without another linear cost, a single row C could be that cost.
    if "C" in rest and rest.keys() & {"l", "u"} and rest.keys() & set("qcfg") and "G" not in rest:
        names |= {
            part: name for part, name in (("G", "C"), ("h_l", "l"), ("h_u", "u")) if name in rest
        }
        rest = {name: array for name, array in rest.items() if name not in names.values()}
    has_rows = any(
        _PARTS.get(fold(name)) in ("h_l", "h_u") and fold(name)[0] == "h" for name in rest
    )
    costs = _by_preference(rest, "qcf" if has_rows or "G" in rest else "qcfg")
    if not costs and names.get("P") == "Q" and _is_vector(rest.get("p"), arrays["Q"].shape[0]):
        costs = ["p"]  # qpth's
    for name in costs[:1]:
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
    if array is None:
        return False
    word = array.item().strip() if array.dtype.kind == "U" and array.size == 1 else ""
    if re.fullmatch(r"max(imi[sz]\w+)?", word, re.IGNORECASE) and not fold(name).endswith("name"):
        return True
    if any(pattern.fullmatch(fold(name)) for pattern in (_HARMLESS, _SOLUTION)):
        return False
    if _TELLING.fullmatch(fold(name)) or array.dtype.kind in "OV":
        return True
    if array.dtype.kind in "US" or max(array.shape, default=1) == 1:
        return False
    return bool(set(array.shape) & sizes - {1})


def _could_steer(name: str, array: Any) -> bool:
    """As `could_matter`, beside a controller. There x_ref is no stored solution."""
    if _STORED_PLAN.fullmatch(fold(name)):
        return False
    unknown = array.dtype.kind in "biuf" and not _HARMLESS.fullmatch(fold(name))
    telling = max(array.shape, default=1) > 1 or _CONTROLLING.fullmatch(fold(name))
    return bool(unknown and telling) or could_matter(name, array, set())


def _counted_rows(name: str) -> str | None:
    """The kind of rows that an array of this name counts."""
    match = _COUNT.fullmatch(fold(name))
    return None if match is None else "inequalities" if match[2] else "equalities"


def _is_vector(array: Any, size: int) -> bool:
    return array is not None and array.shape in ((size,), (size, 1), (1, size))


def _by_preference(arrays: Mapping[str, Any], letters: str) -> list[str]:
    return [name for name in letters + letters.swapcase() if name in arrays]


def _is_square(array: Any) -> bool:
    return array is not None and array.ndim == 2 and array.shape[0] == array.shape[1]
