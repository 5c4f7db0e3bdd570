"""One colour, marker and line for each solver, in every figure.

Colours are from Okabe and Ito's and Paul Tol's sets for colour-blind readers: warm for arrow, blue
for PIQP, green for HPIPM. A dozen hues cannot all stay apart, so markers and dashes differ too.
"""

import re
import textwrap
import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

_DASHED, _DOTTED, _MIXED = (0, (4, 1.5)), (0, (1, 1.2)), (0, (5, 1.2, 1, 1.2))


@dataclass(frozen=True)
class Look:
    label: str
    color: str
    marker: str
    linestyle: Any = "-"

    @property
    def line(self) -> dict[str, Any]:
        """Keyword arguments for a Matplotlib line."""
        return {
            "color": self.color,
            "marker": self.marker,
            "linestyle": self.linestyle,
            "markeredgecolor": "white",
            "markeredgewidth": 0.4,
        }


_KNOWN = {
    "arrow": Look("arrow", "#D55E00", "o"),
    "arrow_exact": Look("arrow, polished", "#CC3311", "o"),
    "arrow_default": Look("arrow, defaults", "#D55E00", "h"),
    "arrow_paper": Look("arrow, the paper's method", "#CC3311", "s"),
    "arrow_sparse": Look("arrow, sparse matrices", "#EE7733", "s", _DASHED),
    "arrow_tuned": Look("arrow, tuned", "#AA4455", "D", _DOTTED),
    "arrow_avx512": Look("arrow AVX-512", "#661100", "h", _MIXED),
    "arrow_avx2": Look("arrow AVX2", "#EE3377", "p", _DASHED),
    "arrow_sse": Look("arrow SSE", "#CC99AA", "v", _DOTTED),
    "arrow_portable": Look("arrow portable", "#997700", "<", _DOTTED),
    "arrow_given": Look("arrow, given order", "#E69F00", "D", _DASHED),
    "arrow_threads2": Look("arrow, 2 threads", "#882255", "P", _DASHED),
    "arrow_warm_x": Look("arrow, warm from x", "#CC6677", ">", _MIXED),
    "arrow_cold": Look("arrow, cold", "#DDCC77", "d", _DOTTED),
    "piqp_multistage": Look("PIQP multistage", "#0072B2", "s"),
    "piqp_multistage_avx512": Look("PIQP multistage AVX-512", "#004488", "h", _MIXED),
    "piqp_multistage_avx2": Look("PIQP multistage AVX2", "#6699CC", "p", _DASHED),
    "piqp_multistage_sse": Look("PIQP multistage SSE", "#88CCEE", "v", _DOTTED),
    "piqp_multistage_best": Look("PIQP multistage, tuned", "#0072B2", "D", _DASHED),
    "piqp_sparse_best": Look("PIQP sparse, tuned", "#332288", "s", _DASHED),
    "piqp_sparse": Look("PIQP sparse", "#332288", "d"),
    "hpipm_speed": Look("HPIPM SPEED", "#009E73", "^"),
    "hpipm_balance": Look("HPIPM BALANCE", "#225522", "<", _DASHED),
    "hpipm_best": Look("HPIPM, tuned", "#117733", "^"),
    "daqp": Look("DAQP", "#AA3399", "*"),
    "osqp": Look("OSQP", "#222222", "P"),
    "qpalm": Look("QPALM", "#888888", ">"),
    "osqp_unscaled": Look("OSQP, unscaled", "#555555", "X", _DASHED),
    "qpalm_unscaled": Look("QPALM, unscaled", "#AAAAAA", "<", _DASHED),
    "clarabel": Look("Clarabel", "#999933", "D"),
}
_FAMILIES = {
    "spring_mass": "chain of masses",
    "input_coupled": "chain with coupled inputs",
    "scenario": "scenario tree",
    "periodic": "periodic orbit",
    "cart_pole": "cart-pole",
    "linear_mpc": "linear MPC",
}
_RUN = re.compile(
    r"(?P<problem>.*?)(?: (?P<loop>closed loop))?(?: (?P<accuracy>at \S+(?: in u0| accuracy)?))?"
)
_FILE = re.compile(r"(?P<stem>[^=]+?)(?:\.[A-Za-z]\w{1,3}){1,2}(?P<rest> .*)?")
_CAMEL_CASE = re.compile(r"[a-z]+([A-Z][a-z]+)+\d*")
_SPARE_COLORS = ("#550044", "#44AA99", "#BBCC33", "#8C6D5A", "#9988DD", "#445566", "#FFAABB")
_SPARE_MARKERS = ("X", "8", "s", "H", "^")


def solver_looks(solvers: Iterable[str]) -> dict[str, Look]:
    """Looks in legend order. A user's solver gets its colour from its name, if that is free."""
    names = set(solvers)
    looks = {name: look for name, look in _KNOWN.items() if name in names}
    free: list[str] = []
    for index, name in enumerate(sorted(names - set(_KNOWN))):
        free = free or list(_SPARE_COLORS)
        color = _SPARE_COLORS[zlib.crc32(name.encode()) % len(_SPARE_COLORS)]
        color = color if color in free else free[0]
        free.remove(color)
        looks[name] = Look(
            shorten(name.replace("_", " ")), color, _SPARE_MARKERS[index % len(_SPARE_MARKERS)]
        )
    return looks


def short_label(solver: str) -> str:
    """A solver's label, without the remark that it is tuned."""
    return solver_looks([solver])[solver].label.removesuffix(", tuned")


def readable(label: str, width: int = 44) -> str:
    """A family's, variant's or case's label in words, on up to three lines."""
    label, loop, accuracy = _parts(label)
    family, _, rest = label.partition(" ")
    if file := _FILE.fullmatch(label):
        label = _file_name(file["stem"]) + (file["rest"] or "")
    else:
        family = _FAMILIES.get(family.rstrip(","), family.rstrip(",").replace("_", " "))
        rest = re.sub(" ?= ?", "=", rest.replace(", ", " ").replace("n_g", "globals"))
        # A comma follows a parameter's value or a switch's name, and comes before a parameter.
        rest = re.sub(r"([=_]\S*) | (?=\w+=)", r"\1, ", rest)
        rest = rest.replace("=", "\xa0=\xa0").replace("_", " ")
        label = f"{family}, {rest}" if rest else family
    label = ", ".join([label, *(part.replace(" ", "\xa0") for part in (loop, accuracy) if part)])
    lines = textwrap.wrap(label, width, max_lines=3, placeholder="…")
    return "\n".join(lines).replace("\xa0", " ")


def _parts(label: str) -> tuple[str, str, str]:
    """The problem, and the words that say how it was run: in closed loop, and at an accuracy."""
    parts = _RUN.fullmatch(" ".join(label.split()))
    assert parts  # every part but the first is optional
    return parts["problem"], parts["loop"] or "", parts["accuracy"] or ""


def _file_name(stem: str) -> str:
    """ballOnPlate_1 as words. A name in capitals, such as CVXQP1_S, is known as it stands."""
    if stem.isupper():
        return stem
    words = stem.replace("_", " ").split()
    humps = re.compile("(?<=[a-z])(?=[A-Z][a-z])")
    return " ".join(humps.sub(" ", w).lower() if _CAMEL_CASE.fullmatch(w) else w for w in words)


def readable_work(work: str) -> str:
    """A kind of problem, which starts with a group's name or a family's."""
    name, comma, rest = work.partition(", ")
    return shorten(_FAMILIES.get(name, name.replace("_", " "))) + comma + rest


def shorten(name: str, width: int = 44) -> str:
    """One line of bounded length, so that no name can crowd a figure out."""
    name = " ".join(name.split())
    return name if len(name) <= width else f"{name[: width // 2]}…{name[1 - width // 2 :]}"
