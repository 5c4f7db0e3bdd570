"""The QPs that acados saves: JSON with a key for each field of HPIPM's OCP QP and each stage."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from arrowbench.family import Family, Problem
from arrowbench.problem_files._reading import reading
from arrowbench.qp import QP, Array, Indices
from arrowbench.stages import Pattern, Soft, Stage, assemble

SUFFIXES = (".json", ".json.zst")
MAX_BYTES = 200 * 2**20
JITTER = 1e-9
# acados writes 1e10 for no limit, and its QP holds a limit less the iterate's value.
_NO_LIMIT = 0.99e10

_SIDES = ("lbu", "lbx", "lg", "ubu", "ubx", "ug", "lls", "lus")
_FIELDS = {
    *("A", "B", "b", "Q", "S", "R", "q", "r", "C", "D", "Zl", "Zu", "zl", "zu"),
    *("idxb", "idxe", "idxs", "idxs_rev", *_SIDES, *(f"{side}_mask" for side in _SIDES)),
}


class AcadosFile(Family):
    """Such a QP is one step of an SQP method, so each instance brings all of its data anew.

    The entries move by a billionth, so that no solver can find them unchanged.
    """

    path: Path

    def instances(self, rng: np.random.Generator) -> Iterator[Problem]:
        with reading(self.path):
            problem = read_stages(self.path)
        assert problem.stages is not None
        pattern = Pattern(problem.stages)
        vectors = {name: part for name, part in problem.qp.data().items() if name.islower()}

        def moved(block: Array) -> Array:
            return block * (1 + JITTER * rng.standard_normal())

        while True:
            stages = [
                replace(
                    s,
                    hessian=moved(s.hessian),
                    dynamics=moved(s.dynamics),
                    inequalities=moved(s.inequalities),
                )
                for s in problem.stages
            ]
            P, A, G = pattern.fill(stages)
            copies = {name: vector.copy() for name, vector in vectors.items()}
            yield Problem(replace(problem.qp, P=P, A=A, G=G, **copies), stages)


def holds_a_qp(path: Path) -> bool:
    """False for other JSON, such as the solution that lies beside a QP. Damage is not hidden."""
    try:
        return re.search(rb'"[AQ]_0+"', _content(path).replace(b"\0", b"")) is not None
    except (OSError, ValueError):
        return True


def read_acados(path: Path) -> QP:
    return read_stages(path).qp


def _assumptions(path: Path) -> dict[str, str]:
    if any(node.ns and "lls" not in node.fields for node in _nodes(path)):
        return {"assumed": "slacks are at least 0, as the file has no lls and lus"}
    return {}


def read_stages(path: Path) -> Problem:
    """x is (x_0, u_0, lower slacks, upper slacks, x_1, …)."""
    stages: list[Stage] = []
    vectors: list[tuple[Array, ...]] = []
    nodes, first = _nodes(path), 0
    for k, node in enumerate(nodes):
        stage, own = node.stage(first)
        b = np.zeros(0)
        if k:
            dynamics, b = nodes[k - 1].transition(node.nx)
            stage = replace(stage, parent=k - 1, dynamics=dynamics)
        stages.append(stage)
        vectors.append((b, *own))
        first += node.nx + node.nu + 2 * node.ns
    if any(nodes[-1].size(name) for name in ("A", "B", "b")):
        raise ValueError(f"Q_{len(nodes)} is missing")
    b, c, h_l, h_u, x_l, x_u = map(np.concatenate, zip(*vectors, strict=True))
    P, A, G = assemble(stages)
    return Problem(QP.of(P, c, A, b, G, h_l, h_u, x_l, x_u), stages)


class _Node:
    """One stage's fields. HPIPM orders a stage as (u, x), and its limits as (u, x, general)."""

    def __init__(self, number: int, fields: dict[str, Any]) -> None:
        self.number, self.fields = number, {}
        for name, value in fields.items():
            try:
                self.fields[name] = np.array(value, dtype=float)
            except (ValueError, TypeError, OverflowError):
                raise ValueError(f"{name}_{number} is not an array of numbers") from None
        self.nx, self.nu, self.ns = self.size("q"), self.size("r"), self.size("zl")

    def size(self, name: str) -> int:
        return self.fields[name].size if name in self.fields else 0

    def array(self, name: str, *shape: int) -> Array:
        if not self.size(name) and 0 in shape:
            return np.zeros(shape)
        if name not in self.fields:
            raise ValueError(f"{name}_{self.number} is missing")
        array = self.fields[name]
        if [n for n in array.shape if n != 1] != [n for n in shape if n != 1]:
            raise ValueError(f"{name}_{self.number} has the shape {array.shape}, but needs {shape}")
        if np.isnan(array).any():
            raise ValueError(f"{name}_{self.number} holds NaN")
        return array.reshape(shape)

    def indices(self, name: str, count: int, allowed: range) -> Indices:
        values = self.array(name, count)
        if not np.isin(values, allowed).all():
            raise ValueError(f"{name}_{self.number} holds an index that is out of range")
        return values.astype(np.intp)

    def side(self, name: str, count: int, absent: float) -> Array:
        """A mask of 0 drops a side. Older files have no masks, and no sides for the slacks."""
        if name in ("lls", "lus") and not {"lls", "lus"} & self.fields.keys():
            return np.zeros(count)
        side = self.array(name, count)
        if f"{name}_mask" in self.fields:
            return np.where(self.array(f"{name}_mask", count), side, absent)
        return np.where(np.sign(absent) * side < _NO_LIMIT, side, absent)

    def transition(self, following: int) -> tuple[Array, Array]:
        A, B = self.array("A", following, self.nx), self.array("B", following, self.nu)
        return np.hstack([A, B]), -self.array("b", following)

    def stage(self, first: int) -> tuple[Stage, tuple[Array, ...]]:
        """The stage without its dynamics, and its parts of c, h_l, h_u, x_l and x_u."""
        nx, nu, ns, width = self.nx, self.nu, self.ns, self.nx + self.nu
        variables, slacks = np.split(first + np.arange(width + 2 * ns), [width])
        # HPIPM reads the lower triangles of Q and R.
        Q, R = (np.tril(self.array(name, n, n)) for name, n in (("Q", nx), ("R", nu)))
        triangle = np.block([[Q, np.zeros((nx, nu))], [self.array("S", nu, nx), R]])
        hessian = triangle + np.tril(triangle, -1).T
        costs = (("q", nx), ("r", nu), ("zl", ns), ("zu", ns))
        c = np.concatenate([self.array(*cost) for cost in costs])

        counts = {kind: self.size(f"l{kind}") for kind in ("bu", "bx", "g")}
        lower, upper = (
            np.concatenate([self.side(end + kind, n, absent) for kind, n in counts.items()])
            for end, absent in (("l", -np.inf), ("u", np.inf))
        )
        boxed = (self.indices("idxb", lower.size - counts["g"], range(width)) + nx) % max(width, 1)
        general = np.hstack([self.array("C", counts["g"], nx), self.array("D", counts["g"], nu)])
        rows, pair = np.vstack([np.eye(width)[boxed], general]), self._slack_of_each(lower.size)
        soft, is_box = pair >= 0, np.arange(lower.size) < boxed.size
        hard_row, hard_box = ~soft & ~is_box, ~soft & is_box

        least = [self.side(name, ns, -np.inf) for name in ("lls", "lus")]
        x_l = np.concatenate([np.full(width, -np.inf), *least])
        x_u = np.full(x_l.size, np.inf)
        np.maximum.at(x_l, boxed[hard_box[is_box]], lower[hard_box])
        np.minimum.at(x_u, boxed[hard_box[is_box]], upper[hard_box])
        free = np.full(soft.sum(), np.inf)
        h_l = np.concatenate([lower[hard_row], lower[soft], -free])
        h_u = np.concatenate([upper[hard_row], free, upper[soft]])

        stage = Stage(variables[:nx], variables[nx:], hessian, inequalities=rows[hard_row])
        if ns:
            weights = np.append(self.array("Zl", ns), self.array("Zu", ns))
            stage = replace(
                stage, soft=Soft(rows[soft], pair[soft], slacks[:ns], slacks[ns:], weights)
            )
        return stage, (c, h_l, h_u, x_l, x_u)

    def _slack_of_each(self, limits: int) -> Indices:
        """−1 for a hard limit. Older files list the limit of each slack instead."""
        if "idxs_rev" in self.fields:
            return self.indices("idxs_rev", limits, range(-1, self.ns))
        pair = np.full(limits, -1)
        pair[self.indices("idxs", self.ns, range(limits))] = np.arange(self.ns)
        return pair


def _nodes(path: Path) -> list[_Node]:
    try:
        data = json.loads(_content(path))
    except (json.JSONDecodeError, UnicodeError, RecursionError) as error:
        raise ValueError(f"it is cut short, damaged or not JSON ({error})") from None
    stages: dict[int, dict[str, Any]] = {}
    for key, value in data.items() if isinstance(data, dict) else ():
        if match := re.fullmatch(r"(\w+)_(\d{1,9})", key):
            stages.setdefault(int(match[2]), {})[match[1]] = value
    if "Q" not in stages.get(0, {}):
        raise ValueError("it is not a QP saved by acados: it has no Q_0")
    for number in range(len(stages)):
        if number not in stages:
            raise ValueError(f"stage {number} is missing")
        if unknown := sorted(set(stages[number]) - _FIELDS):
            raise ValueError(f"{unknown[0]}_{number} is not a field that is understood")
    return [_Node(number, stages[number]) for number in range(len(stages))]


def _content(path: Path) -> bytes:
    import zstandard

    packed = path.name.lower().endswith(".zst")
    try:
        with path.open("rb") as file:
            unpack = zstandard.ZstdDecompressor().stream_reader
            content = (unpack(file, read_across_frames=True) if packed else file).read(
                MAX_BYTES + 1
            )
    except zstandard.ZstdError as error:
        raise ValueError(f"it is damaged or not a zstd file ({error})") from None
    if len(content) > MAX_BYTES:
        raise ValueError(f"it holds over {MAX_BYTES >> 20} MiB of JSON")
    if packed and not content.replace(b"\0", b"").rstrip().endswith((b"}", b"]")):
        raise ValueError("it is cut short")
    return content
