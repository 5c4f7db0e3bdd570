"""A run's record holds no absolute path, so that it means the same on another machine.

A path starts from the workspace or from $QP_TEST_DATA, and so does the one in a `file:` URL.
"""

import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

DATA = "QP_TEST_DATA"
_ABSOLUTE_URL, _RELATIVE_URL = re.compile(r"file://(/[^@#]*)"), re.compile(r"file:([^/@#][^@#]*)")


def portable(record: Any) -> Any:
    """A path that stands alone anywhere in the record is also replaced in labels and messages."""
    paths = {str(Path.cwd()): "."}

    def collect(text: str) -> str:
        top = re.match(r"/[\w.-]{1,99}/", text)
        if top and Path(top[0]).is_dir():
            paths[text] = _relative(text)
        return text

    _each_text(record, collect)
    longest_first = "|".join(map(re.escape, sorted(paths, key=len, reverse=True)))
    known = re.compile(rf"(?<![\w./])({longest_first})(?![\w-])")

    def replaced(text: str) -> str:
        if "/" not in text:
            return text
        text = _ABSOLUTE_URL.sub(
            lambda url: f"file:{quote(_relative(unquote(url[1])), '/$')}", text
        )
        return known.sub(lambda path: paths[path[1]], text)

    return _each_text(record, replaced)


def local(record: Any) -> Any:
    """With this machine's paths wherever a relative one would not do."""

    def expanded(text: str) -> str:
        from_data = Path(text).parts[:1] == (f"${DATA}",) and DATA in os.environ
        return text.replace(f"${DATA}", os.environ[DATA], 1) if from_data else text

    def replaced(text: str) -> str:
        text = expanded(text)
        return _RELATIVE_URL.sub(
            lambda url: Path(expanded(unquote(url[1]))).resolve().as_uri(), text
        )

    return _each_text(record, replaced)


def _relative(path: str) -> str:
    data = Path(os.environ[DATA]).resolve() if os.environ.get(DATA) else None
    if data and Path(path).is_relative_to(data) and not Path.cwd().is_relative_to(data):
        return str(f"${DATA}" / Path(path).relative_to(data))
    # pip takes a name without a slash for a package's.
    near = os.path.relpath(path)
    return near if near == "." or "/" in near else f"./{near}"


def _each_text(value: Any, change: Callable[[str], str]) -> Any:
    if isinstance(value, dict):
        return {_each_text(key, change): _each_text(part, change) for key, part in value.items()}
    if isinstance(value, list | tuple):
        return [_each_text(part, change) for part in value]
    return change(value) if isinstance(value, str) else value
