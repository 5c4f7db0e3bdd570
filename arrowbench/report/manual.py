"""Writes what the stored runs show between the markers of README.md and docs/*.md."""

import os
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from arrowbench.analysis import digest
from arrowbench.analysis._contests import without_accuracy
from arrowbench.analysis.tables import Table
from arrowbench.errors import UserError, match_name
from arrowbench.files import slug, write_atomic
from arrowbench.report import publishing, stored_runs
from arrowbench.report._summaries import SUMMARIES
from arrowbench.results import Results

FIGURES = Path("figures/reference")
_END = "<!-- end -->"
_MARKER = re.compile(r"<!-- *(table|figure|summary) +(\S+) +of +(.+?)(?: +in +(x|u0))? *-->")
_OVERVIEW = "overview"


@dataclass
class Manual:
    """The pages as they should be, and the figures that they then show, by run."""

    pages: dict[Path, str] = field(default_factory=dict)
    figures: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))
    runs: dict[str, Results | None] = field(default_factory=dict)
    _overviews: dict[str, list[Results]] = field(default_factory=dict)

    @classmethod
    def of_this_folder(cls) -> "Manual":
        manual = cls()
        for page in (*Path().glob("README.md"), *sorted(Path("docs").glob("*.md"))):
            try:
                text = page.read_bytes().decode()
            except (OSError, UnicodeError) as error:
                raise UserError(f"cannot read {page} as UTF-8: {error}") from None
            if _MARKER.search(text):
                manual.pages[page] = "".join(manual._filled(page, text))
        if not manual.pages:
            raise UserError(
                "neither README.md nor a page in docs/ has a marker such as "
                "<!-- table leads of fair -->: run this at the top of the repository"
            )
        return manual

    def stale(self) -> list[Path]:
        """The pages that differ from the stored runs, and the figures that are not drawn."""
        pages = [page for page, text in self.pages.items() if page.read_bytes() != text.encode()]
        return pages + [path for path in self.images() if not path.is_file()]

    def images(self) -> list[Path]:
        single = [
            _image(run, name) for run, names in self.figures.items() for name in sorted(names)
        ]
        return single + [FIGURES / f"{name}.png" for name in self._overviews]

    def write(self) -> None:
        """The figures first: a name that no figure has then leaves the pages as they were."""
        for run, names in self.figures.items():
            if results := self.runs[run]:
                publishing.draw_only(results, names, FIGURES / stored_runs.folder_of(run))
        for name, runs in self._overviews.items():
            publishing._draw_overview(name, runs, FIGURES)
        publishing.remove_stale(FIGURES, {str(i.relative_to(FIGURES)) for i in self.images()})
        for page, text in self.pages.items():
            if page.read_bytes() != text.encode():
                write_atomic(page, text)

    def _filled(self, page: Path, text: str) -> Iterator[str]:
        lines, fenced = enumerate(text.splitlines(keepends=True), 1), False
        for place, line in lines:
            yield line
            fenced ^= line.startswith("```")
            if fenced or not (marker := _MARKER.fullmatch(line.strip())):
                continue
            # Stop at any comment, so that a forgotten end cannot swallow the text up to the next.
            end = next((rest for _, rest in lines if rest.lstrip().startswith("<!--")), "")
            try:
                if end.strip() != _END:
                    raise UserError(f"this marker has no {_END}")
                block = self._block(page, marker)
            except UserError as error:
                raise UserError(f"{page}, line {place}: {error}") from None
            yield f"\n{block}\n\n".replace("\n", "\r\n" if line.endswith("\r\n") else "\n") + end

    def _block(self, page: Path, marker: re.Match[str]) -> str:
        kind, name, names, accuracy_in = marker[1], marker[2], marker[3], marker[4]
        names = names.replace(",", " ").split()
        if kind != "figure":
            name = match_name(name, digest.DIGESTS if kind == "table" else SUMMARIES, kind)
        if accuracy_in and kind != "table":
            raise UserError(f"only a table can be limited to the accuracy in {accuracy_in}")
        self.runs |= {run: stored_runs.load(run) for run in names if run not in self.runs}
        stored = {run: results for run in names if (results := self.runs[run])}
        if not stored:
            return f"No run of {' or '.join(f'`{run}`' for run in names)} is stored."
        if kind == "table":
            return _table(name, list(stored.values()), accuracy_in)
        if kind == "summary":
            return SUMMARIES[name](list(stored.values()))
        if name == _OVERVIEW:
            self._overviews[joint := slug("_".join([name, *stored]))] = list(stored.values())
            images = [FIGURES / f"{joint}.png"]
        else:
            for run in stored:
                self.figures[run].add(name)
            images = [_image(run, name) for run in stored]
        links = (os.path.relpath(image, page.parent) for image in images)
        words = {"lead": "speed-ups", _OVERVIEW: "speed-ups by kind of problem"}.get(name, name)
        return "\n".join(f"![{words.replace('_', ' ')}]({link})" for link in links)


def _table(name: str, runs: list[Results], accuracy_in: str | None) -> str:
    if not accuracy_in:
        rows = digest.rows_of(name, runs)
        return Table(name, "", "", rows).grid() if rows else "None."
    parts = (replace(run, runs=run.runs[run.runs["accuracy_in"] == accuracy_in]) for run in runs)
    if not (runs := [part for part in parts if len(part.runs)]):
        return "The stored runs have no cases at this accuracy."
    rows = [
        row | {key: without_accuracy(str(row[key])) for key in ("work", "case") if key in row}
        for row in digest.rows_of(name, runs)
    ]
    return Table(name, "", "", rows).grid() if rows else "None."


def _image(run: str, name: str) -> Path:
    return FIGURES / stored_runs.folder_of(run) / f"{name}.png"
