"""A form's arrays at fixed addresses, and the fewest calls that hand their changes to HPIPM."""

from collections import defaultdict
from ctypes import c_void_p
from dataclasses import replace
from typing import Any

import numpy as np

from arrowbench.adapters.hpipm_form import Form
from arrowbench.adapters.hpipm_library import Call, Objects, pointer
from arrowbench.qp import QP
from arrowbench.stages import Stage

# A call through ctypes takes about as long as packing so many entries of a matrix.
ENTRIES_A_CALL = 1000
_SET_ALL = (
    *("A", "B", "b", "Q", "S", "R", "q", "r", "idxbx", "lbx", "ubx", "idxbu", "lbu", "ubu"),
    *("C", "D", "lg", "ug", "Zl", "Zu", "zl", "zu", "idxs", "idxs_rev", "lls", "lus"),
)

_STAGE_BLOCKS = ("hessian", "dynamics", "equalities", "inequalities")


def _blocks(stage: Stage) -> list[np.ndarray]:
    soft = [stage.soft.rows, stage.soft.weights] if stage.soft else []
    return [getattr(stage, name) for name in _STAGE_BLOCKS] + soft


class Data:
    """The calls are made here and run by the caller, so that the clock sees only HPIPM."""

    def __init__(self, form: Form, c: Objects, target: c_void_p) -> None:
        self.form, self.c, self.target = form, c, target
        self.values: dict[str, np.ndarray] = {}
        self.starts: dict[str, np.ndarray] = {}
        self.set_all: Call | None = None
        self.entries = 0
        self.writes: list[Call] = []
        self._made: dict[tuple[str, bytes], list[Call]] = {}

    def load(self, qp: QP, matrices: bool, *, free_calls: bool = False) -> list[Call]:
        """Take the QP's vectors, and the form's matrices if they are new.

        Run `writes`, which puts them in place, before the calls that this returns. With
        `free_calls`, as in compiled code, only what has changed is handed over.
        """
        self.writes = []
        first = not self.values
        nodes = self._store_vectors(self.form.vectors(qp))
        if first:
            self._find_sources()
        if matrices:
            entries = np.concatenate(
                [[0.0, 1.0], *(b.ravel() for s in self.form.stages for b in _blocks(s))]
            )
            for name, (sources, starts) in self.sources.items():
                nodes[name] = self._store(name, entries[sources], starts)
        if first:
            nodes["idxb"] = self._store_parts("idxb", [b.astype(np.intc) for b in self.form.boxed])
            slack_of = [part.astype(np.intc) for part in self.form.slack_of]
            nodes["idxs_rev"] = self._store_parts("idxs_rev", slack_of)
            self.entries = sum(self.values[name].size for name in "ABQSRCD")
            self.set_all = self._setter_of_all()

        # set_all takes all but the masks, and knows no slack that several limits share.
        apart = [name for name in nodes if name.endswith(("_mask", "_rev"))]
        count = sum(nodes[name].size for name in nodes if name not in apart)
        if (
            self.set_all
            and not free_calls
            and (matrices or count > 1 + self.entries / ENTRIES_A_CALL + len(self.form.order) / 2)
        ):
            return [self.set_all, *self._setters({name: nodes[name] for name in apart})]
        return self._setters(nodes)

    def _find_sources(self) -> None:
        """Where HPIPM's matrices lie in (0, 1, the stages' blocks): lay out stages of labels."""
        count, labelled = 2, []
        for stage in self.form.stages:
            labels: list[Any] = []
            for block in _blocks(stage):
                labels.append(count + np.arange(block.size).reshape(block.shape))
                count += block.size
            own: dict[str, Any] = dict(zip(_STAGE_BLOCKS, labels, strict=False))
            soft = stage.soft and replace(stage.soft, rows=labels[-2], weights=labels[-1])
            labelled.append(replace(stage, soft=soft, **own))
        parts = defaultdict(list)
        for name, _, block in self.form.matrices(labelled):
            parts[name].append(block.ravel(order="F").astype(np.intp))
        del parts["idxb"]
        self.sources = {
            name: (np.concatenate(own), np.cumsum([0, *map(len, own)]))
            for name, own in parts.items()
        }

    def _store_vectors(self, vectors: np.ndarray) -> dict[str, np.ndarray]:
        """As `_store` for each, in one pass: a search for settings spends much of its time here."""
        if not self.values:
            fields = self.form.vector_fields
            sizes = [field.index.size for field in fields.values()]
            self.vectors, self.ends = vectors, np.cumsum(sizes)
            parts = zip(fields.items(), np.split(vectors, self.ends[:-1]), strict=True)
            return {name: self._store(name, part, field.starts) for (name, field), part in parts}
        entries = np.flatnonzero(vectors != self.vectors)
        self.writes.append((np.copyto, (self.vectors, vectors)))
        nodes, begin, cuts = {}, 0, entries.searchsorted(self.ends).tolist()
        for name, end, cut in zip(self.form.vector_fields, self.ends, cuts, strict=True):
            if cut > begin:
                places = entries.searchsorted(self.starts[name] + (end - self.starts[name][-1]))
                nodes[name], begin = (places[1:] > places[:-1]).nonzero()[0], cut
        return nodes

    def _store_parts(self, name: str, parts: list[np.ndarray]) -> np.ndarray:
        return self._store(name, np.concatenate(parts), np.cumsum([0, *map(len, parts)]))

    def _store(self, name: str, values: np.ndarray, starts: np.ndarray) -> np.ndarray:
        """Returns the nodes whose values have changed."""
        if name not in self.values:
            self.values[name], self.starts[name] = values, starts
            return np.flatnonzero(np.diff(starts))
        entries = np.flatnonzero(values != self.values[name])
        if not entries.size:
            return entries
        self.writes.append((np.copyto, (self.values[name], values)))
        return np.flatnonzero(np.diff(np.searchsorted(entries, starts)))

    def _setters(self, nodes: dict[str, np.ndarray]) -> list[Call]:
        """Most steps change the same nodes, and get the very same calls."""
        calls = []
        for name, changed in nodes.items():
            if (key := (name, changed.tobytes())) not in self._made:
                values, starts = self.values[name], self.starts[name]
                self._made[key] = [
                    (self.c[f"set_{name}"], (i, pointer(values, starts[i]), self.target))
                    for i in changed.tolist()
                ]
            calls += self._made[key]
        return calls

    def _setter_of_all(self) -> Call | None:
        """One call with a table of pointers for each field. The tree solver's has another form."""
        form = self.form
        counts = np.diff(form.fields["lls"].starts)
        softened = [np.unique(slacks, return_index=True) for slacks in form.slack_of]
        idxs = [limits[slacks >= 0] for slacks, limits in softened]
        if form.branches > 1 or [part.size for part in idxs] != counts.tolist():
            return None
        inputs = np.diff(form.fields["u"].starts)
        idxbx = [boxed[boxed >= nu] - nu for boxed, nu in zip(form.boxed, inputs, strict=True)]
        for name, parts in (("idxs", idxs), ("idxbx", idxbx)):
            self._store_parts(name, [part.astype(np.intc) for part in parts])

        self.tables = {
            name: values.ctypes.data + values.itemsize * self.starts[name][:-1]
            for name, values in self.values.items()
        }
        on_inputs = np.diff(self.starts["lb"]) - np.diff(self.starts["idxbx"])
        for name in ("lb", "ub"):
            self.tables |= {
                f"{name}u": self.tables[name],
                f"{name}x": self.tables[name] + 8 * on_inputs,
            }
        self.tables["idxbu"] = self.tables["idxb"]
        # The commit that gave set_all its idxs_rev took nsg away.
        names = [name for name in _SET_ALL if name != "idxs_rev" or "dim_set_nsg" not in self.c]
        return self.c["set_all"], (*(pointer(self.tables[name]) for name in names), self.target)
