"""runs.csv as spreadsheets save it."""

import pytest

from arrowbench.errors import UserError
from arrowbench.files import write_json
from arrowbench.results import load_results

CLEAN = """\
family,case,N,n,solver,instance,status,verified,objective,solve_time
größe,größe a,15,1200,arrow,0,solved,True,-1.234,1.5e-05
größe,größe a,15,1200,arrow,1,max_iter,False,,0.25
"""
GERMAN = (
    CLEAN.replace(",", ";").replace(".", ",").replace("True", "WAHR").replace("False", "FALSCH")
)


@pytest.fixture
def read(tmp_path):
    def read(content):
        write_json(tmp_path / "environment.json", {"format_version": 1})
        (tmp_path / "runs.csv").write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        return load_results(tmp_path).runs

    return read


@pytest.mark.parametrize(
    "content",
    [
        GERMAN,
        GERMAN.replace(";", "\t").replace("\n", "\r\n").encode("utf-16"),
        GERMAN.replace("WAHR", "VRAI").replace("FALSCH", "FAUX").encode("utf-8-sig"),
        "".join('"' + '","'.join(line.split(";")) + '"\n' for line in GERMAN.splitlines()),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "My run,,\n\n" + CLEAN.replace(",", " , ").replace("solver", "Solver") + ",,,\n",
        CLEAN.replace("True", "1").replace("False", "0").replace("\n", ",\r"),
        CLEAN.replace("N,n,solver", "N,N,SOLVER"),
    ],
    ids=["german", "tabs", "french", "quoted", "sep", "title", "digits", "capitals"],
)
def test_it_reads_the_same(read, content):
    runs = read(content)
    assert runs.equals(read(CLEAN))
    assert list(runs.verified) == [True, False]
    assert list(runs.solve_time) == [1.5e-5, 0.25]
    assert (runs.objective[0], runs.N[0], runs.n[0]) == (-1.234, 15, 1200)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("True", "RICHTIG"), "row 2: verified is 'RICHTIG'"),
        (CLEAN.replace("False", ""), "row 3: verified is ''"),
        (CLEAN.replace("1200", '"1,200"'), "row 2: n is '1,200'.*separator of thousands"),
        (GERMAN.replace("1200", "1.200"), "row 2: n is '1.200'.*decimal comma"),
        (CLEAN.replace(".", ","), "row 2 has 12 cells under 10 columns.*decimal commas"),
        (CLEAN.replace("1.5e-05", "0.00"), "row 2: solve_time is rounded to 0"),
        (CLEAN.replace("objective", "solve_time"), "two columns called solve_time"),
        (CLEAN.encode("cp1252"), "line 2 is not utf-8 text"),
    ],
    ids=range(8),
)
def test_what_would_be_a_guess_is_refused_with_its_cause(read, content, message):
    with pytest.raises(UserError, match=message):
        read(content)
