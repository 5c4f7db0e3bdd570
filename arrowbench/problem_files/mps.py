"""QPS, MPS and LP files, parsed by HiGHS."""

import gzip
import re
import tempfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from arrowbench.files import encoding_of
from arrowbench.problem_files.layouts import from_ranged_rows, from_upper_triangle
from arrowbench.problem_files.mps_text import normalise
from arrowbench.qp import QP

MAX_BYTES = 500 * 2**20

_LP_SUFFIXES = (".lp", ".lp.gz")

# HiGHS only warns when it drops an entry that names an unknown row, or repeats another.
_DROPPED_ENTRY = re.compile(r"WARNING:.*(not defined|duplicate|same name)", re.IGNORECASE)


def read_mps(path: Path) -> QP:
    """Read a continuous QP or LP. A maximisation becomes the minimisation of its negative."""
    return read_with_sense(path)[0]


def read_with_sense(path: Path) -> tuple[QP, bool]:
    """The QP, and whether the file maximises."""
    import highspy

    if path.name.lower().endswith(_LP_SUFFIXES):
        model = _parse(_decode(path), "LP")
        maximises = model.lp_.sense_ == highspy.ObjSense.kMaximize
    else:
        text, maximises = normalise(_whole_mps(_decode(path)))
        model = _parse(text, "MPS")
    lp, hessian = model.lp_, model.hessian_
    if any(kind != highspy.HighsVarType.kContinuous for kind in lp.integrality_):
        raise ValueError("it has integer variables")
    n = lp.num_col_
    sign = -1.0 if maximises else 1.0
    lower_triangle = _columns(hessian, (n, n)) if hessian.dim_ else sp.csc_matrix((n, n))
    qp = from_ranged_rows(
        sign * from_upper_triangle(lower_triangle.T),
        sign * np.array(lp.col_cost_),
        _columns(lp.a_matrix_, (lp.num_row_, n)),
        np.array(lp.row_lower_),
        np.array(lp.row_upper_),
        lp.col_lower_,
        lp.col_upper_,
        sign * lp.offset_,
    )
    return qp, maximises


def _columns(matrix: Any, shape: tuple[int, int]) -> sp.csc_matrix:
    return sp.csc_matrix((matrix.value_, matrix.index_, matrix.start_), shape=shape, dtype=float)


def _decode(path: Path) -> str:
    """The file's text with plain line ends and spaces, whatever the editor that saved it."""
    with path.open("rb") as file:
        try:
            packed = file.peek(2).startswith(b"\x1f\x8b")
            data = (gzip.open(file) if packed else file).read(MAX_BYTES + 1)  # noqa: SIM115
        except (EOFError, zlib.error) as error:
            raise ValueError(f"it is cut short or damaged ({error})") from None
    if len(data) > MAX_BYTES:
        raise ValueError(f"it holds more than the limit of {MAX_BYTES >> 20} MiB of text")
    # Only names and comments can hold other than ASCII, so their code page does not matter.
    text = data.decode(encoding_of(data), errors="surrogateescape")
    return re.sub(r"\r\n?", "\n", text).replace("\xa0", " ") + "\n"


def _whole_mps(text: str) -> str:
    if not re.search(r"^\s*ROWS\s*(\$.*)?$", text, re.MULTILINE | re.IGNORECASE):
        raise ValueError("it is not a QPS or MPS file: it has no ROWS section")
    if not re.search(r"^\s*ENDATA", text, re.MULTILINE | re.IGNORECASE):
        raise ValueError("it is cut short: it has no ENDATA line")
    return text


def _parse(text: str, kind: str) -> Any:
    import highspy

    with tempfile.TemporaryDirectory() as folder:
        copy, log = Path(folder, f"problem.{kind.lower()}"), Path(folder, "log")
        copy.write_bytes(text.encode(errors="surrogateescape"))
        highs = highspy.Highs()  # type: ignore[no-untyped-call]
        highs.setOptionValue("log_to_console", False)
        highs.setOptionValue("log_file", str(log))
        highs.setOptionValue("small_matrix_value", 1e-12)  # the least that HiGHS will keep
        highs.setOptionValue("large_matrix_value", np.inf)
        highs.setOptionValue("infinite_cost", np.inf)
        failed = highs.readModel(str(copy)) == highspy.HighsStatus.kError
        highs.setOptionValue("log_file", "")
        lines = log.read_text(errors="replace").replace(str(copy), "the file").splitlines()
    for line in lines:
        if line.startswith("ERROR:") or _DROPPED_ENTRY.match(line):
            raise ValueError(line.partition(":")[2].removesuffix(": ignored"))
        if "constant on the left-hand side" in line:
            raise ValueError("a constraint has a constant on its left side: move it to the right")
        if line.endswith("duplicate entries: summed"):
            raise ValueError("it gives an entry of P twice: QUADOBJ takes one triangle only")
    if failed:
        raise ValueError(f"it is not a valid {kind} file")
    return highs.getModel()
