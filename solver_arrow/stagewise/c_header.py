"""Writes a controller as a C header for the installed library. `controller.h.in` is its code."""

import re
import textwrap
from collections.abc import Mapping
from importlib.resources import files
from string import Template
from typing import Any

import numpy as np

from solver_arrow.arrays import Array
from solver_arrow.stagewise.mpc_layout import MpcLayout

# The instruction set is left to the target.
_SETTINGS = (
    *("eps_abs", "eps_rel", "max_iter", "time_limit"),
    *("ordering", "threads", "memory_limit", "exact_finish"),
    *("keep_scaling", "active_set_first", "keep_factor", "eliminate_states"),
)


def c_header(
    name: str,
    qp: Mapping[str, Any],
    c_at_zero: Array,
    layout: MpcLayout,
    options: Mapping[str, Any],
) -> str:
    """`qp` has the arguments of `Solver`, and `c_at_zero` is its c for references of zero."""
    if not isinstance(name, str) or not re.fullmatch("[A-Za-z][A-Za-z0-9_]*", name):
        raise ValueError(f"name must be a C identifier that starts with a letter, not {name!r}")
    horizon, states, inputs = layout.sizes
    if inputs == 0:
        raise ValueError("the controller has no inputs")
    places = layout.variables.tables
    reference_of = np.full(layout.variables.total, -1)
    reference_of[places["x"]] = np.arange(states)
    for table in (places["u"], places["u_prev"]):
        reference_of[table[table >= 0]] = states + np.nonzero(table >= 0)[1]
    tables = {key: value for key, value in qp.items() if key not in "PAG"}
    for key in "PAG":
        parts = {"start": qp[key].indptr, "index": qp[key].indices, "value": qp[key].data}
        tables |= {f"{key}_{part}": values for part, values in parts.items()}
    tables |= {f"{key}_at": places[key] for key in ("x", "u", "u_prev")}
    tables |= {f"next_{key}": numbering.following for key, numbering in vars(layout).items()}
    tables |= {"c_at_zero": c_at_zero, "reference_of": reference_of}
    rates = layout.rows.tables["du"][0]
    for side, absent in (("l", -np.inf), ("u", np.inf)):
        tables[f"first_du_{side}"] = np.append(qp[f"h_{side}"], absent)[rates]
    template = files(__package__).joinpath("controller.h.in").read_text(encoding="utf-8")
    return Template(template).substitute(
        name=name,
        horizon=horizon,
        states=states,
        inputs=inputs,
        **{key: numbering.total for key, numbering in vars(layout).items()},
        tables="\n".join(_array(f"{name}_{key}", values) for key, values in tables.items()),
        settings="".join(
            f"\n    settings.{key} = {_literal(options[key])};"
            for key in _SETTINGS
            if key in options
        ),
    )


def _array(name: str, values: Any) -> str:
    """C has no empty arrays, so those get one unused entry."""
    kind = "double" if values.dtype.kind == "f" else "int32_t"
    entries = ", ".join(map(_literal, values.ravel().tolist())) or "0"
    lines = textwrap.fill(entries, 96, break_on_hyphens=False)
    return f"static const {kind} {name}[] = {{\n{textwrap.indent(lines, '    ')}}};"


def _literal(value: Any) -> str:
    """A number keeps every bit. None is a limit that was not set."""
    if isinstance(value, str):
        return f'"{value}"'
    number = np.inf if value is None else float(value)
    return repr(number).removesuffix(".0").replace("inf", "INFINITY")
