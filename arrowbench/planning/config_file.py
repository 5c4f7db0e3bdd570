"""Reads configs as people save them."""

import re
import reprlib
from collections.abc import Iterable
from itertools import chain
from pathlib import Path
from typing import Any, NoReturn

import yaml
from pydantic import ValidationError

from arrowbench.errors import UserError, match_name
from arrowbench.files import bundled, encoding_of
from arrowbench.planning.config import Config, match_keys

SUFFIXES = (".yaml", ".yml")
MAX_CHARACTERS = 2_000_000
MAX_DEPTH = 30


class _Loader(yaml.SafeLoader):
    """Reads 1e-6 as a number and 010 as ten, as YAML 1.2 does, and refuses a repeated key."""

    def __init__(self, stream: str) -> None:
        super().__init__(stream)
        self.depth = 0
        self.extents: dict[yaml.Node, tuple[int, int]] = {}

    def compose_node(self, parent: yaml.Node | None, index: Any) -> yaml.Node | None:
        """Measures each value as if its aliases were written out, without writing them out."""
        mark = self.peek_event().start_mark  # type: ignore[no-untyped-call]

        def refuse(problem: str) -> NoReturn:
            raise yaml.MarkedYAMLError(problem=problem, problem_mark=mark)

        too_deep = f"values are nested more than {MAX_DEPTH} deep"
        if self.depth >= MAX_DEPTH:
            refuse(too_deep)
        is_alias = self.check_event(yaml.AliasEvent)
        self.depth += 1
        node = super().compose_node(parent, index)
        self.depth -= 1
        assert node is not None
        if is_alias and node not in self.extents:
            refuse("an alias lies inside the value that it names")
        if not is_alias:
            self.extents[node] = self._extent(node)
        size, depth = self.extents[node]
        if size > MAX_CHARACTERS:
            refuse(f"with its aliases written out, it is over {MAX_CHARACTERS:,} characters long")
        if self.depth + depth > MAX_DEPTH:
            refuse(too_deep)
        return node

    def _extent(self, node: yaml.Node) -> tuple[int, int]:
        if isinstance(node, yaml.ScalarNode):
            return len(node.value) + 1, 1
        children = chain(*node.value) if isinstance(node, yaml.MappingNode) else node.value
        sizes, depths = zip((1, 0), *(self.extents[child] for child in children), strict=True)
        return sum(sizes), 1 + max(depths)

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> Any:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    raise yaml.MarkedYAMLError(
                        problem=f"key '{key.value}' is given twice", problem_mark=key.start_mark
                    )
                seen.add(key.value)
        return super().construct_mapping(node, deep)

    def construct_integer(self, node: yaml.ScalarNode) -> int:
        return int(node.value) if node.value.isdigit() else self.construct_yaml_int(node)


_Loader.add_constructor("tag:yaml.org,2002:int", _Loader.construct_integer)
_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float",
    re.compile(r"[-+]?(\d+\.?\d*|\.\d+)[eE][-+]?\d+$"),
    list("+-.0123456789"),
)


def load_config(name_or_path: str | Path, overrides: dict[str, Any] | None = None) -> Config:
    """A file, or the name of one in ./configs or among the bundled configs."""
    path = _locate(str(name_or_path))
    try:
        data = _read(path)
        if not isinstance(data, dict):
            raise UserError("a config is a mapping with the keys `solvers` and `problems`")
        keys = list(Config.model_fields)
        data = match_keys(data, keys, "key") | match_keys(overrides or {}, keys, "key")
        return parse_config(data, path.stem, path.parent)
    except UserError as error:
        raise UserError(f"{path}: {error}") from None


def _read(path: Path) -> Any:
    with path.open("rb") as file:
        text = _decode(file.read(4 * MAX_CHARACTERS + 8))
    if len(text) > MAX_CHARACTERS:
        raise UserError(f"it is over {MAX_CHARACTERS:,} characters long")
    return _parse_yaml(text)


def config_files() -> dict[str, Path]:
    """The configs that have a name here: the workspace's, and the bundled ones that it leaves."""
    return {
        file.stem: file
        for folder in (bundled("configs"), Path("configs"))
        for file in sorted(folder.glob("[!.]*"))
        if file.suffix.lower() in SUFFIXES
    }


def parse_config(data: dict[str, Any], name: str, base: Path = Path()) -> Config:
    """`name` serves if the data have none. Relative paths start at `base`."""
    data = {"name": name} | match_keys(data, list(Config.model_fields), "key")
    try:
        return Config.model_validate(data, context={"base": base})
    except ValidationError as error:
        raise UserError(describe(error)) from None


def parse_overrides(assignments: Iterable[str]) -> dict[str, Any]:
    """KEY=VALUE pairs, each value in YAML."""
    overrides = {}
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        if not equals:
            raise UserError(f"--set needs KEY=VALUE, not {assignment!r}")
        overrides[key] = _parse_yaml(value)
    return overrides


def describe(error: ValidationError) -> str:
    """The first fault in one line."""
    fault = error.errors()[0]
    place = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in fault["loc"])
    message = fault["msg"].removeprefix("Value error, ")
    if fault["type"] == "model_type":
        message = "must be a mapping of keys to values"
    if not isinstance(fault["input"], dict):
        message += f" (got {reprlib.repr(fault['input'])})"
    return f"{place[1:]}: {message}" if place else message


def _locate(name: str) -> Path:
    path = Path(name).expanduser()
    if path.is_file():
        return path
    if len(path.parts) != 1:
        raise UserError(f"there is no config file {path}")
    known = config_files()
    return known[match_name(path.stem if path.suffix in SUFFIXES else name, known, "config")]


def _decode(content: bytes) -> str:
    encoding = encoding_of(content)
    text = content.decode(encoding, errors="replace")
    # A legacy code page does no harm in a comment. Anywhere else it would be a guess.
    for number, line in enumerate(text.splitlines(), start=1):
        if "\N{REPLACEMENT CHARACTER}" in re.split(r"(?:^|\s)#", line)[0]:
            raise UserError(
                f"line {number} is not {encoding.removesuffix('-sig')} text: save the file as UTF-8"
            )
    return text


def _parse_yaml(text: str) -> Any:
    # Trailing tabs and pasted no-break spaces cannot be seen, and YAML rejects or misreads them.
    lines = (line.rstrip() for line in text.replace("\N{NO-BREAK SPACE}", " ").splitlines())
    try:
        return yaml.load("\n".join(lines), _Loader)
    except yaml.MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        hint = ": indent with spaces" if "'\\t'" in str(error.problem) else ""
        raise UserError(f"{line}{error.problem}{hint}") from None
    except (yaml.YAMLError, ValueError) as error:
        raise UserError(f"not YAML: {str(error).splitlines()[0]}") from None
