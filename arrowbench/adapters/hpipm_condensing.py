"""HPIPM's partial condensing: a chain of fewer and larger stages, and the way back from it."""

from ctypes import CDLL, c_void_p
from math import ceil

import numpy as np

from arrowbench.adapters.hpipm_form import Form
from arrowbench.adapters.hpipm_library import Call, Objects, pointer, run, solution_vector
from arrowbench.qp import Array


class Condensing:
    """`dimensions`, `data` and `solution` are those of the condensed QP."""

    def __init__(
        self,
        library: CDLL,
        c: Objects,
        full: tuple[c_void_p, ...],
        form: Form,
        block: int,
        ric_alg: int,
    ) -> None:
        """`full` has the dimensions, data and solution of the QP as it is given."""
        dimensions, data, solution = full
        self.form, N = form, len(form.order) - 1
        self.part = part = Objects(library, "d_part_cond_qp_")
        self.blocks = np.zeros(ceil(N / block) + 1, dtype=np.intc)
        stages, blocks = self.blocks.size - 1, pointer(self.blocks)
        part["compute_block_size"](N, stages, blocks)
        self.dimensions = c.create("dim_", stages)
        part["compute_dim"](dimensions, blocks, self.dimensions)
        self.data, self.solution = c.create("", self.dimensions), c.create("sol_", self.dimensions)
        arg = part.create("arg_", stages)
        part["arg_set_default"](arg)
        part["arg_set_ric_alg"](ric_alg, arg)
        tools = arg, part.create("ws_", dimensions, blocks, self.dimensions, arg)

        self.condense: Call = part["cond"], (data, self.data, *tools)
        self.condense_vectors: Call = part["cond_rhs"], (data, self.data, *tools)
        # In April 2025 expand_sol lost an argument, and cond_rhs a fault with general rows.
        recent = "expand_sol_seed" in part
        if not recent and form.size(["lg"]):
            self.condense_vectors = self.condense
        unused = () if recent else (self.data,)
        self.expand: Call = part["expand_sol"], (data, *unused, self.solution, solution, *tools)
        self._sources: dict[str, tuple[Array, np.ndarray]] = {}

    def start(self, full: dict[str, Array], start: dict[str, Array]) -> list[tuple[Array, Array]]:
        """Views of the condensed solution, with their parts of a start. `full` has the expanded."""
        if not self._sources:
            self._trace(full)
        return [(self._sources[name][0], start[name][self._sources[name][1]]) for name in start]

    def _trace(self, full: dict[str, Array]) -> None:
        """Each condensed entry is copied to one place when it is expanded. Find it by a label.

        The older releases have no cond_sol to do this.
        """
        states = np.diff(self.form.fields["x"].starts)
        kept = states[np.cumsum([0, *self.blocks[:-1]])]
        sizes = {name: view.size for name, view in full.items()}
        sizes |= {"ux": sizes["ux"] - states.sum() + kept.sum(), "pi": kept[1:].sum()}
        views = {name: solution_vector(self.solution, name, int(sizes[name])) for name in full}
        rng = np.random.default_rng(0)
        for view in views.values():
            view[:] = rng.uniform(1, 2, view.size)
        run([self.expand])
        for name, view in views.items():
            places = {label: place for place, label in enumerate(full[name].tolist())}
            self._sources[name] = view, np.array([places[label] for label in view], dtype=np.intp)
