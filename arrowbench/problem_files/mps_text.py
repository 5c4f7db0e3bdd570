"""Rewrites the forms of MPS that HiGHS misreads, and refuses those that it would pass over."""

import re
from itertools import product
from string import ascii_letters

_SENSES = {"MAX": True, "MAXIMIZE": True, "MAXIMISE": True}
_SENSES |= {"MIN": False, "MINIMIZE": False, "MINIMISE": False}
_ALONE = {"ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "QUADOBJ", "QMATRIX", "ENDATA"}
_WITH_A_WORD = {"NAME", "OBJSENSE", "OBJSENS", "OBJNAME", "QSECTION"}
_NO_QP = {"QCMATRIX", "CSECTION", "SOS", "SETS", "INDICATORS", "GENCONS", "PWLOBJ"}
_WITHOUT_A_VALUE = {"FR", "MI", "PL", "BV"}
_PULP_SENSE = re.compile(r"\*\s*SENSE\s*:\s*(\w+)", re.I)
_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)([ED][-+]?\d+)?|INF(INITY)?)", re.I | re.ASCII)


def normalise(text: str) -> tuple[str, bool]:
    """The text as a minimisation of the same cost, and whether the file maximises that cost."""
    reader = _Reader()
    lines = []
    for number, line in enumerate(text.split("\n"), start=1):
        try:
            lines.append(reader.read(line))
        except ValueError as error:
            raise ValueError(f"line {number}: {error}") from None
        if reader.section == "ENDATA":
            break
    rest = text.split("\n", number)[number:]
    if rest and re.search(r"^(QUADOBJ|QMATRIX|QSECTION|ROWS)\b", rest[0], re.MULTILINE | re.I):
        raise ValueError(f"line {number}: ENDATA is followed by more of the problem")
    if reader.objective not in (None, reader.cost_row):
        raise ValueError(f"OBJNAME is {reader.objective}: make that the first N row")
    return "\n".join(lines) + "\n", bool(reader.maximises)


class _Reader:
    def __init__(self) -> None:
        self.section = ""
        self.maximises: bool | None = None
        self.objective: str | None = None
        self.cost_row: str | None = None
        self.names: set[str] = set()
        self.sets: dict[str, str] = {}
        # In the fixed format a name may hold spaces, and then words are not fields.
        self.spaced = False

    def read(self, line: str) -> str:
        if comment := _PULP_SENSE.match(line):
            self._take_sense(comment[1], "*SENSE")
        if line.startswith("*"):
            return line
        line = self._without_comment(line)
        if not (words := line.split()):
            return line
        key, flush_left = words[0].upper(), not line[0].isspace()
        in_header = self.section not in _ALONE | {"QSECTION"}
        if (key in _ALONE and len(words) == 1) or (
            key in _WITH_A_WORD and (in_header or (flush_left and len(words) <= 2))
        ):
            self.section, words = key, words[1:]
            if key == "QSECTION" and words and words[0] != self.cost_row:
                raise ValueError(f"the row {words[0]} is quadratic, so it is no QP")
            if not key.startswith("OBJ"):
                return line
        elif flush_left and len(words) <= 2 and key in _NO_QP:
            raise ValueError(f"a QP has no section {words[0]}")
        elif flush_left and len(words) == 1 and not self.section.startswith("OBJ"):
            raise ValueError(f"the section {words[0]} is not understood")
        return self._data(line, words)

    def _take_sense(self, word: str, source: str) -> None:
        if word.upper() not in _SENSES:
            raise ValueError(f"{source} must be MAX or MIN, not {word}")
        if self.maximises not in (None, _SENSES[word.upper()]):
            raise ValueError(f"{source} says {word}, and an earlier line the opposite: keep one")
        self.maximises = _SENSES[word.upper()]

    def _without_comment(self, line: str) -> str:
        """A word that starts with $ begins one, unless it defines a name or is a known one."""
        if "$" not in line:
            return line
        words = list(re.finditer(r"\S+", line))
        defining = {"ROWS": 2, "BOUNDS": 2, "COLUMNS": 1, "RHS": 1, "RANGES": 1}.get(
            self.section, 0
        )
        if words[0][0] == "$" or line.startswith("$") or words[0][0].upper() in _ALONE:
            defining = 0
        for word in words[defining:]:
            if word[0].startswith("$") and word[0] not in self.names:
                return line[: word.start()].rstrip()
        return line

    def _data(self, line: str, words: list[str]) -> str:
        if self.section.startswith("OBJ"):
            for word in words:
                if self.section == "OBJNAME":
                    self.objective = word
                else:
                    self._take_sense(word, "OBJSENSE")
            return "*"
        self._check_numbers(words)
        if self.section == "ROWS" and len(words) > 1:
            self.spaced |= len(words) > 2
            self.names.add(words[1])
            if words[0].upper() == "N" and self.cost_row is None:
                self.cost_row = words[1]
        elif self.section == "COLUMNS":
            if words[0].upper() in _WITH_A_WORD | {"QCMATRIX", "CSECTION"}:
                raise ValueError(f"the column {words[0]} is named like a section: rename it")
            if len(words) == 4 and words[3] in self.names and not self.spaced:
                raise ValueError(f"the row {words[3]} has no value")
            self.names.add(words[0])
        elif self.section in ("RHS", "RANGES") and len(words) in (3, 5):
            return self._with_set(line, 0, words[0])
        elif self.section == "BOUNDS":
            valueless = words[0].upper() in _WITHOUT_A_VALUE and words[-1] in self.names
            if len(words) == (3 if valueless else 4):
                return self._with_set(line, 1, words[1])
        return line

    def _check_numbers(self, words: list[str]) -> None:
        """HiGHS would not name the line."""
        if self.spaced or "'MARKER'" in words:
            return
        values = []
        if self.section in ("COLUMNS", "QUADOBJ", "QMATRIX", "QSECTION"):
            values = words[2:5:2]
        elif self.section in ("RHS", "RANGES"):
            values = words[1 + len(words) % 2 :: 2]
        elif self.section == "BOUNDS" and words[0].upper() not in _WITHOUT_A_VALUE:
            values = words[2:][-1:]
        for value in values:
            if not _NUMBER.fullmatch(value):
                raise ValueError(f"{value} stands where a number must")

    def _with_set(self, line: str, position: int, name: str) -> str:
        """HiGHS takes a set that is named like a row or a column for that row or column."""
        if self.spaced:
            return line
        if (first := self.sets.setdefault(self.section, name)) != name:
            raise ValueError(f"{self.section} has two sets, {first} and {name}: keep one")
        if name not in self.names:
            return line
        words = line.split()
        spare = ("".join(letters) for letters in product(ascii_letters, repeat=8))
        words[position] = next(word for word in spare if word not in self.names)
        return " " + " ".join(words)
