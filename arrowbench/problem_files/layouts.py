"""The layouts in which collections store a QP as named arrays, and their mixtures."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.sparse as sp

from arrowbench.problem_files import _row_conventions as conventions
from arrowbench.problem_files.names import _counted_rows, could_matter, fold, identify
from arrowbench.qp import INFINITY, QP, Array

Arrays = Mapping[str, Any]

_LAYOUTS = (
    "P q G h A b lb ub",
    "P q r A l u",
    "H f A b Aeq beq lb ub",
    "P c A b G h_l h_u x_l x_u",
)
NAMES = frozenset(name for layout in _LAYOUTS for name in layout.split())
# Each matrix, with the vectors that have an entry for each of its rows.
_MATRICES = {"P": (), "A": ("b", "l", "u"), "Aeq": ("beq",), "G": ("h_l", "h_u")}


def from_upper_triangle(P: Any) -> sp.csc_matrix:
    return sp.csc_matrix(sp.triu(P) + sp.triu(P, 1).T)


def from_ranged_rows(
    P: Any, c: Any, rows: Any, lower: Array, upper: Array, x_l: Any, x_u: Any, constant: float
) -> QP:
    """Split lower ≤ rows·x ≤ upper into equalities and inequalities. Free rows are dropped."""
    rows = sp.csr_matrix(rows)
    equal = lower == upper
    ranged = ~equal & ~((lower <= -INFINITY) & (upper >= INFINITY))
    return QP.of(
        P, c, rows[equal], lower[equal], rows[ranged], lower[ranged], upper[ranged], x_l, x_u,
        constant,
    )  # fmt: skip


def from_arrays(arrays: Arrays) -> QP:
    return interpret(arrays)[0]


def interpret(arrays: Arrays) -> tuple[QP, list[str]]:
    """The QP, and the names of the harmless arrays that are no part of it. None means absent."""
    names = identify(arrays)
    parts = {
        part: _numbers(name, arrays[name], matrix=part in _MATRICES)
        for part, name in names.items()
        if arrays[name] is not None
    }
    if "P" not in parts and "c" not in parts:
        found = " ".join(arrays) or "none"
        raise ValueError(
            f"expected the arrays {' or '.join(map(repr, _LAYOUTS))}, but found {found}"
        )
    n = parts["c"].size if "c" in parts else parts["P"].shape[0]
    sizes = {n, *(parts[part].shape[0] for part in _MATRICES if part in parts)}
    extras = [name for name in arrays if name not in names.values() and arrays[name] is not None]
    if fold(names.get("u", "")) == "bupper":
        sense = _numbers("sense", arrays["sense"], matrix=False) if "sense" in extras else None
        conventions.take_daqps_sides(parts, names, sense, n)
        extras = [name for name in extras if name != "sense"]
    counts = {name: kind for name in extras if (kind := _counted_rows(name))}
    for name in extras:
        if name not in counts and could_matter(name, arrays[name], sizes):
            raise ValueError(
                f"{name} could be part of the problem, and is not understood: remove it, or name "
                f"the arrays {' or '.join(map(repr, _LAYOUTS))}"
            )
    _check_shapes(parts, names, n)
    numbers = {
        kind: (name, conventions.whole_number(name, _numbers(name, arrays[name], matrix=False)))
        for name, kind in counts.items()
    }
    if conventions.split_leading_equalities(parts, names, numbers):
        extras = [name for name in extras if name not in counts]
    qp = _assemble(parts, names, n)
    conventions.check_counts(qp, numbers, ranged="l" in parts)
    return qp, extras


def _numbers(name: str, array: Any, *, matrix: bool) -> Any:
    if array.dtype.kind == "O":
        how = (
            "dense, with .toarray(), or in a .mat file"
            if matrix
            else "as floats, with inf for None"
        )
        raise ValueError(f"{name} is pickled or a cell array, which is never loaded: save it {how}")
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{name} does not hold real numbers")
    if array.ndim > 2 or (not matrix and array.ndim == 2 and min(array.shape) > 1):
        shape = " by ".join(map(str, array.shape))
        raise ValueError(f"{name} is {shape}, not a {'matrix' if matrix else 'vector'}")
    if sp.issparse(array):
        array = sp.csc_matrix(array)
        array.check_format(full_check=True)
    numbers = sp.csc_matrix(array.astype(float)) if matrix else _dense(array).astype(float).ravel()
    if np.isnan(numbers.data if matrix else numbers).any():
        raise ValueError(f"an entry of {name} is NaN")
    return numbers


def _dense(array: Any) -> Any:
    return array.toarray() if sp.issparse(array) else array


def _check_shapes(parts: Arrays, names: dict[str, str], n: int) -> None:
    """In the file's own names, which QP.of does not know."""
    counted = f"{names['c']} has {n} entries" if "c" in parts else f"{names['P']} has {n} rows"
    for matrix, sides in _MATRICES.items():
        given = [side for side in sides if side in parts]
        if matrix not in parts:
            if given:
                raise ValueError(f"{names[given[0]]} is given without {names.get(matrix, matrix)}")
            continue
        name, (rows, columns) = names[matrix], parts[matrix].shape
        if columns != n:
            raise ValueError(f"{name} has {columns} columns, but {counted}")
        if sides and not given:
            wanted = [names[side] for side in sides if side in names]
            raise ValueError(
                f"{name} is given without {' or '.join(wanted) or 'a right-hand side'}"
            )
        for side in given:
            if (size := parts[side].size) != rows:
                raise ValueError(f"{name} has {rows} rows, but {names[side]} has {size} entries")
    for bound in ("x_l", "x_u"):
        if bound in parts and parts[bound].size != n:
            raise ValueError(f"{names[bound]} has {parts[bound].size} entries, but {counted}")


def _assemble(parts: Arrays, names: dict[str, str], n: int) -> QP:
    P = _cost(parts["P"], names) if "P" in parts else sp.csc_matrix((n, n))
    x_l, x_u = parts.get("x_l"), parts.get("x_u")
    blocks = [(sp.csc_matrix((0, n)), np.zeros(0), np.zeros(0), True)]
    if "Aeq" in parts:
        blocks.append((parts["Aeq"], parts["beq"], parts["beq"], True))
    if ranged := [side for side in "lu" if side in parts]:
        if "b" in parts:
            raise ValueError(
                f"{names[ranged[0]]} and {names['b']} are both sides of {names['A']}: call bounds "
                "on x lb and ub"
            )
        if len(ranged) == 1:
            raise ValueError(f"{'u' if 'l' in parts else 'l'} is missing from l ≤ Ax ≤ u")
        rows, lower, upper = sp.csr_matrix(parts["A"]), parts["l"], parts["u"]
        # OSQP's form holds the bounds as its last rows.
        if x_l is None and x_u is None and _ends_with_identity(rows):
            x_l, x_u = lower[-n:], upper[-n:]
            rows, lower, upper = rows[:-n], lower[:-n], upper[:-n]
        split = from_ranged_rows(P, np.zeros(n), rows, lower, upper, None, None, 0)
        blocks += [(split.A, split.b, split.b, True), (split.G, split.h_l, split.h_u, False)]
    elif "A" in parts:
        equal, b = _a_is_equalities(names), parts["b"]
        blocks.append((parts["A"], b if equal else np.full(b.size, -np.inf), b, equal))
    if "G" in parts:
        free = np.full(parts["G"].shape[0], np.inf)
        blocks.append((parts["G"], parts.get("h_l", -free), parts.get("h_u", free), False))

    def stacked(equal: bool) -> tuple[Any, Array, Array]:
        rows, lower, upper, _ = zip(blocks[0], *(b for b in blocks if b[3] == equal), strict=True)
        return sp.vstack(rows), np.concatenate(lower), np.concatenate(upper)

    A, b, _ = stacked(equal=True)
    c = parts.get("c", np.zeros(n))
    return QP.of(P, c, A, b, *stacked(equal=False), x_l, x_u, _constant(parts))


def _ends_with_identity(rows: sp.csr_matrix) -> bool:
    count, n = rows.shape
    return bool(count >= n and (rows[-n:] != sp.identity(n)).nnz == 0)


def _is_matlabs(names: dict[str, str]) -> bool:
    return fold(names.get("c", "")) == "f" and fold(names.get("P", "")) != "p"


def _a_is_equalities(names: dict[str, str]) -> bool:
    """Python's solvers mean Ax = b, and MATLAB's mean Ax ≤ b. The other names say which it is."""
    inequality, equality = "Aeq" in names or _is_matlabs(names), "G" in names
    if not inequality and not equality:
        equality = fold(names.get("P", "")) == "p" and fold(names.get("c", "q")) in ("q", "c")
    if equality == inequality:
        raise ValueError(
            f"{names['A']} and {names['b']} could mean Ax = b or Ax ≤ b: call them Aeq and beq, or "
            "Aineq and bineq"
        )
    return equality


def _cost(P: Any, names: dict[str, str]) -> sp.csc_matrix:
    P = _square(P, names["P"])
    if _is_matlabs(names) and fold(names.get("u", "")) != "bupper":
        return sp.csc_matrix((P + P.T) / 2)  # as quadprog does
    if set(names.values()) <= {*_LAYOUTS[-1].split(), "r"}:
        # The solver's own form: the upper triangle counts, unless only the lower is stored.
        return from_upper_triangle(P if sp.triu(P, 1).count_nonzero() else P.T)
    if fold(names["P"]) == "p" and fold(names.get("c", "")) != "f":
        return _symmetric(P)
    if P.nnz and abs(P - P.T).max() > 1e-10 * abs(P).max():
        raise ValueError(f"{names['P']} is not symmetric: save it in full")
    return P


def _square(P: sp.csc_matrix, name: str) -> sp.csc_matrix:
    if P.shape[0] != P.shape[1]:
        raise ValueError(f"{name} is {P.shape[0]} by {P.shape[1]}, not square")
    return P


def _symmetric(P: Any) -> sp.csc_matrix:
    """P in full from P or one of its triangles. An asymmetric P is left for QP.of to refuse."""
    if not sp.tril(P, -1).count_nonzero():
        return from_upper_triangle(P)
    return P if sp.triu(P, 1).count_nonzero() else from_upper_triangle(P.T)


def _constant(arrays: Arrays) -> float:
    constant = np.ravel(arrays.get("r", 0.0))
    if constant.size != 1:
        raise ValueError(f"r has {constant.size} entries, but must be one number")
    return float(constant[0])
