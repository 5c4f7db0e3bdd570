"""Layouts in which a row's place says what it is. `parts` and `names` are those of layouts.py."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from arrowbench.qp import INFINITY, QP, Array


def take_daqps_sides(
    parts: dict[str, Any], names: dict[str, str], sense: Array | None, n: int
) -> None:
    """DAQP's sides start with those of the first variables, and go on with those of A's rows."""
    upper, rows = parts.pop("u", np.zeros(0)), parts["A"].shape[0] if "A" in parts else 0
    lower = parts.pop("l", np.full(upper.size, -np.inf))
    flags = np.zeros(upper.size) if sense is None else sense
    if not 0 <= (bounds := upper.size - rows) <= n:
        raise ValueError(f"{names['u']} has {upper.size} entries, but needs {rows} to {rows + n}")
    for name, vector in ((names.get("l"), lower), ("sense", flags)):
        if vector.size != upper.size:
            raise ValueError(f"{name} has {vector.size} entries, but {names['u']} has {upper.size}")
    # 1 and 3 only start a side as active. 5 holds the upper side, and 7 the lower.
    for flag in np.setdiff1d(flags, (0, 1, 2, 3, 5, 7)):
        raise ValueError(f"sense holds {flag:g}: soft, binary and disabled limits are not read")
    lower, upper = np.where(flags == 5, upper, lower), np.where(flags == 7, lower, upper)
    names.setdefault("l", "blower")
    for part, side, bound, absent in (("l", lower, "x_l", -np.inf), ("u", upper, "x_u", np.inf)):
        if rows:
            parts[part] = side[bounds:]
        if bounds and bound in parts:
            raise ValueError(f"{names[bound]} and {names[part]} both hold bounds: keep one")
        if bounds:
            parts[bound] = np.append(side[:bounds], np.full(n - bounds, absent))


def whole_number(name: str, count: Array) -> int:
    if count.size != 1 or not 0 <= count[0] < INFINITY or count[0] % 1:
        raise ValueError(f"{name} counts rows, so it must be one whole number")
    return int(count[0])


def split_leading_equalities(
    parts: dict[str, Any], names: dict[str, str], counts: Mapping[str, tuple[str, int]]
) -> bool:
    """If all rows are in A, the counted equalities come first and the others are Ax ≤ b."""
    if "equalities" not in counts or "b" not in parts or parts.keys() & {"Aeq", "G", "l", "u"}:
        return False
    (name, count), rows = counts["equalities"], parts["b"].size
    other, rest = counts.get("inequalities", ("", rows - count))
    if count > rows or (count < rows and count + rest != rows):
        total = f"{name} + {other}" if other else name
        raise ValueError(f"{total} does not match the {rows} rows of {names['A']}")
    A, b = parts["A"], parts["b"]
    parts |= {"Aeq": A[:count], "beq": b[:count], "A": A[count:], "b": b[count:]}
    names.pop("G", None)
    names["Aeq"] = names["A"]
    return True


def check_counts(qp: QP, counts: Mapping[str, tuple[str, int]], *, ranged: bool) -> None:
    """Rows with two sides speak for themselves. A count of inequalities may include bounds."""
    kind = "equalities" if "equalities" in counts else "inequalities"
    if kind in counts and not ranged:
        (name, count), found = counts[kind], qp.b.size if kind == "equalities" else qp.h_u.size
        if count != found:
            raise ValueError(
                f"{name} is {count}, but the arrays hold {found} {kind}: call the equalities Aeq "
                "and beq, and the inequalities Aineq and bineq"
            )
