"""What the pages share: each is one file, with its style, script and images inside."""

import base64
import hashlib
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import jinja2

from arrowbench.analysis.statistics import Ratio
from arrowbench.analysis.tables import Cell, show

_HERE = Path(__file__).parent
_SCREEN_SCALE = 0.6


@dataclass(frozen=True)
class Image:
    name: str
    caption: str
    data: str
    width: int

    @classmethod
    def of(cls, caption: str, png: Path) -> Self:
        content = png.read_bytes()
        pixels = int.from_bytes(content[16:20])  # in the PNG's header
        return cls(png.stem, caption, _base64(content), round(_SCREEN_SCALE * pixels))


def render(template: str, **values: Any) -> str:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_HERE), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    templates.globals |= {"show": show, "value": _sort_value}
    script = (_HERE / "tables.js").read_text("utf-8")
    return templates.get_template(template).render(
        style=(_HERE / "style.css").read_text("utf-8"),
        script=script,
        # The browser runs this script alone, whatever a user's names hold.
        script_hash=_base64(hashlib.sha256(script.encode()).digest()),
        **values,
    )


def _sort_value(cell: Cell) -> str | None:
    value = cell.value if isinstance(cell, Ratio) else cell
    return f"{value:.6g}" if isinstance(value, int | float) and math.isfinite(value) else None


def _base64(content: bytes) -> str:
    return base64.b64encode(content).decode()
