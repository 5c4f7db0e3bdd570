"""The solution of a strictly convex QP in 160-digit arithmetic, proved by its signs."""

from decimal import Decimal, localcontext

import numpy as np
import scipy.sparse as sp

DIGITS = 160
# Makes dependent sides solvable, and changes nothing that a double can show.
PROXIMAL, NOISE = Decimal("1e-110"), Decimal("1e-45")


def eliminate(rows, right):
    """Gaussian elimination on rows that are dicts, shortest first."""
    holders = [set(row) for row in rows]  # The pattern is symmetric.
    left, order = set(range(len(rows))), []
    while left:
        i = min(left, key=lambda i: len(rows[i]))
        j = max(rows[i], key=lambda j: abs(rows[i][j]))
        left.remove(i)
        order.append((i, j))
        for other in holders[j] & left:
            factor = rows[other].pop(j) / rows[i][j]
            right[other] -= factor * right[i]
            for k, value in rows[i].items():
                if k != j:
                    rows[other][k] = rows[other].get(k, 0) - factor * value
                    holders[k].add(other)
    solution = {}
    for i, j in reversed(order):
        known = sum(value * solution[k] for k, value in rows[i].items() if k != j)
        solution[j] = (right[i] - known) / rows[i][j]
    return [solution[j] for j in range(len(rows))]


def decimal_rows(matrix):
    matrix = sp.csr_array(matrix)
    parts = zip(matrix.indptr, matrix.indptr[1:], strict=False)
    return [
        dict(zip(matrix.indices[a:b].tolist(), map(Decimal, matrix.data[a:b]), strict=True))
        for a, b in parts
    ]


def exact_solution(qp, hint):
    """The hint's multipliers only say which sides to try first."""
    C = sp.vstack([qp.A, qp.G, sp.eye(qp.n)], format="csr")
    lower, upper = np.r_[qp.b, qp.h_l, qp.x_l], np.r_[qp.b, qp.h_u, qp.x_u]
    pressure = np.r_[hint.y, hint.z, hint.z_box]
    room = np.abs(C @ hint.x - np.where(pressure > 0, upper, lower))
    side = np.where(lower == upper, 1, np.sign(pressure) * (np.abs(pressure) > room))
    with localcontext(prec=DIGITS):
        constraints = decimal_rows(C)
        for _ in range(200):
            active = np.flatnonzero(side)
            rows = decimal_rows(sp.bmat([[qp.P, C[active].T], [C[active], None]]))
            for i, row in enumerate(rows):
                row[i] = row.get(i, 0) + (PROXIMAL if i < qp.n else -PROXIMAL)
            right = np.r_[-qp.c, np.where(side > 0, upper, lower)[active]]
            solution = eliminate(rows, [Decimal(value) for value in right])
            x, multipliers = solution[: qp.n], dict(zip(active, solution[qp.n :], strict=True))
            wrong = {i: -int(side[i]) * z for i, z in multipliers.items() if lower[i] < upper[i]}
            values = [sum(a * x[j] for j, a in row.items()) for row in constraints]
            broken = {
                i: max(Decimal(lower[i]) - value, value - Decimal(upper[i]))
                for i, value in enumerate(values)
            }
            if max(wrong.values(), default=0) > NOISE:
                side[max(wrong, key=wrong.get)] = 0
            elif max(broken.values()) > NOISE:
                i = max(broken, key=broken.get)
                side[i] = 1 if values[i] > upper[i] else -1
            else:
                return np.array(x, dtype=float)
    raise AssertionError("the exact solution was not found")
