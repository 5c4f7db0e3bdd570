"""Writes the manual's C programs, and controllers with Python's answers, to the current folder."""

import runpy
from pathlib import Path

import numpy as np

from solver_arrow import LinearMpc

ROOT = Path(__file__).parents[2]

manual, page = runpy.run_path(str(ROOT / "tests/samples.py")), "docs/c-library.md"
manual["run_python"](page)
for name, source in zip(("plain_qp.c", "main.c"), manual["samples"](page, "c"), strict=True):
    Path(name).write_text(source)

controllers = runpy.run_path(str(ROOT / "tests/solver/controllers.py"))
full = LinearMpc(horizon=5, **controllers["everything"](4), eps_abs=1e-10, time_limit=None)
bare = LinearMpc(
    1, 1, 1, 1, horizon=1, u_l=-1, x_u=1, ordering="given", exact_finish=False, keep_scaling=True
)
headers = full.c_header("full") + bare.c_header("bare")
crane = controllers["crane"]()
headers += LinearMpc(**crane, max_iter=4).c_header("crane")
plant = ", ".join(f"{{{', '.join(map(str, row))}}}" for row in np.c_[crane["A"], crane["B"]])
headers += f"const double plant[4][5] = {{{plant}}};\n"

# Each row has a state, the references, and the input. The references count from the third row on.
rng, u, rows = np.random.default_rng(0), np.zeros(2), []
for step in range(6):
    x0, x_ref, u_ref = rng.normal(size=3), rng.normal(size=3), rng.normal(size=2)
    if step >= 2:
        full.update(x_ref=x_ref, u_ref=u_ref)
    plan = full.solve(x0, u_prev=u)
    assert plan.status == "solved"
    u = plan.u[0]
    rows.append("{" + ", ".join(map(str, [*x0, *x_ref, *u_ref, *u])) + "}")
headers += f"const double steps[6][10] = {{{', '.join(rows)}}};\n"

# Here a row also has y_ref. It counts from the third row on, and the others from the fifth.
toolbox = LinearMpc(horizon=5, **controllers["the_whole_toolbox"](4), eps_abs=1e-10)
headers += toolbox.c_header("toolbox")
rows = []
for step in range(6):
    x0, x_ref, u_ref, y_ref = (rng.normal(size=size) for size in (3, 3, 2, 4))
    toolbox.update(y_ref=y_ref if step >= 2 else None)
    if step >= 4:
        toolbox.update(x_ref=x_ref, u_ref=u_ref)
    rows.append("{" + ", ".join(map(str, [*x0, *x_ref, *u_ref, *y_ref, *toolbox.step(x0)])) + "}")
Path("controllers.h").write_text(f"{headers}const double tracked[6][14] = {{{', '.join(rows)}}};\n")
