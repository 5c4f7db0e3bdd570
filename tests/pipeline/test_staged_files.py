"""acados's QPs and linear controllers, from files."""

import json
import os
from itertools import islice
from pathlib import Path

import numpy as np
import pytest
import zstandard
from scipy.io import savemat

import solver_arrow
from arrowbench.errors import UserError
from arrowbench.problem_files import (
    _read_whole,
    file_family,
    problem_files,
    read_problem,
    read_with_notes,
)

# x₁ = x₀ + u₀ + 1 from x₀ = 2, with −1 ≤ u₀ (the upper side is masked) and a soft x₁ ≤ 1.
ACADOS = {
    **{"A_0": [[1]], "B_0": [[1]], "b_0": [[1]], "Q_0": [[1]], "R_0": [[2]], "S_0": [[0.5]]},
    **{"q_0": [[0]], "r_0": [[3]], "idxb_0": [[0], [1]], "lbx_0": [[2]], "ubx_0": [[2]]},
    **{"lbu_0": [[-1]], "ubu_0": [[-7]], "ubu_mask_0": [[0]], "idxs_rev_0": [[-1, -1]]},
    **{"Q_1": [[4]], "q_1": [[5]], "r_1": [[]], "idxb_1": [[0]], "lbx_1": [[-1]], "ubx_1": [[1]]},
    **{"Zl_1": [[6]], "Zu_1": [[7]], "zl_1": [[8]], "zu_1": [[9]], "idxs_rev_1": [[0]]},
    **{"lls_1": [[0]], "lus_1": [[0]]},
}
CONTROLLER = {"A": [[1.0]], "B": [[1.0]], "N": 4, "H": np.eye(2), "x0": [5.0], "u_l": [-1.0]}


def write(path, data):
    content = json.dumps(data).encode()
    path.write_bytes(zstandard.compress(content) if path.suffix == ".zst" else content)
    return path


def shared(name):
    if "QP_TEST_DATA" not in os.environ:
        pytest.skip("QP_TEST_DATA does not name the folder of public problems")
    return Path(os.environ["QP_TEST_DATA"], name)


@pytest.mark.parametrize("name", ["qp.json", "qp.json.zst"])
@pytest.mark.parametrize("slack", ["idxs_rev_1", "idxs_1"])
def test_an_acados_qp_is_read_with_its_masks_and_slacks(tmp_path, name, slack):
    data = {key: value for key, value in ACADOS.items() if key != "idxs_rev_1"} | {slack: [[0]]}
    qp, inf = read_problem(write(tmp_path / name, data)), np.inf
    assert qp.P.diagonal().tolist() == [1, 2, 4, 6, 7]
    assert qp.P[0, 1] == qp.P[1, 0] == 0.5
    assert qp.c.tolist() == [0, 3, 5, 8, 9]
    assert (qp.A.toarray().tolist(), qp.b.tolist()) == ([[1, 1, -1, 0, 0]], [-1])
    assert qp.G.toarray().tolist() == [[0, 0, 1, 1, 0], [0, 0, 1, 0, -1]]
    assert (qp.h_l.tolist(), qp.h_u.tolist()) == ([-1, -inf], [inf, 1])
    assert (qp.x_l.tolist(), qp.x_u.tolist()) == ([2, -1, -inf, 0, 0], [2, inf, inf, inf, inf])


def test_each_instance_of_an_acados_qp_has_new_matrices(tmp_path):
    family = file_family(write(tmp_path / "qp.json", ACADOS))
    a, b = islice(family.instances(np.random.default_rng(0)), 2)
    assert len(a.stages) == 2
    for old, new in ((a.qp.P, b.qp.P), (a.qp.A, b.qp.A)):
        assert 0 < abs(old - new).max() < 1e-7


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"B_0": None}, "B_0 is missing"),
        ({"Q_0": None}, "no Q_0"),
        ({"A_1": [[1]]}, "Q_2 is missing"),
        ({"Q_5": [[1]]}, "stage 2 is missing"),
        ({"W_1": [[1]]}, "W_1 is not a field"),
        ({"Q_1": [[1, 2]]}, "Q_1 has the shape"),
        ({"q_1": [["x"]]}, "q_1 is not an array of numbers"),
        ({"idxb_1": [[3]]}, "idxb_1 holds an index that is out of range"),
        ({"idxs_rev_1": [[1]]}, "idxs_rev_1 holds an index"),
    ],
)
def test_a_bad_acados_file_is_refused_by_field(tmp_path, changes, message):
    data = {key: value for key, value in (ACADOS | changes).items() if value is not None}
    with pytest.raises(UserError, match=message):
        read_problem(write(tmp_path / "qp.json", data))


def test_a_folder_lists_qps_and_damage_but_no_other_json(tmp_path):
    write(tmp_path / "qp.json.zst", ACADOS)
    write(tmp_path / "qp_meta.json", {"N": 1})
    write(tmp_path / "qp_ref_sol.json.zst", {"x_0": [2]})
    (tmp_path / "cut.json.zst").write_bytes((tmp_path / "qp.json.zst").read_bytes()[:50])
    assert [path.name for path in problem_files(tmp_path)] == ["cut.json.zst", "qp.json.zst"]
    with pytest.raises(UserError, match="cut short"):
        read_problem(tmp_path / "cut.json.zst")


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
def test_a_controller_file_has_stages_and_a_closed_loop(tmp_path, suffix):
    def save(**extra):
        path, arrays = tmp_path / f"plant{suffix}", CONTROLLER | extra
        savemat(path, arrays) if suffix == ".mat" else np.savez(path, **arrays)
        return path

    family = file_family(save(name="integrator"))
    assert family.closed_loop
    assert len(next(family.instances(np.random.default_rng(0))).stages) == 5
    assert read_problem(save()).x_l.tolist() == [5, *4 * [-1, -np.inf]]
    with pytest.raises(UserError, match="umax is no part of a linear controller"):
        read_problem(save(umax=[1, 2]))


def test_the_public_controllers_are_read():
    paths = problem_files(shared("linear_mpc"))
    assert len(paths) == 38
    assert all(file_family(path).controller.first.qp.n for path in paths)


def test_acados_own_solutions_are_feasible_and_optimal_in_its_qps_as_read():
    from arrowbench.adapter import Clock
    from arrowbench.adapters.piqp import Piqp
    from arrowbench.family import Problem

    paths = problem_files(shared("acados"))
    assert len(paths) == 6
    for path in paths:
        packed = path.with_name(path.name.replace(".json", "_ref_sol.json")).read_bytes()
        theirs = json.loads(zstandard.ZstdDecompressor().decompressobj().decompress(packed))
        parts = [key.rpartition("_") for key in theirs if key.startswith(("x", "u", "s"))]
        order = sorted(parts, key=lambda p: (int(p[2]), ["x", "u", "sl", "su"].index(p[0])))
        x, qp = np.concatenate([theirs["".join(part)] for part in order]), read_problem(path)
        solver = Piqp({}, 1e-10)
        solver.setup(Problem(qp), Clock())
        assert solver.solve(Clock(), None).point.x == pytest.approx(x, abs=1e-3), path.name


def test_a_file_is_read_whole_with_its_stages_and_its_own_values(tmp_path):
    acados = _read_whole(write(tmp_path / "qp.json", ACADOS))
    assert (len(acados.stages), acados.qp.P[1, 1]) == (2, 2)
    np.savez(tmp_path / "plant.npz", **CONTROLLER)
    assert len(_read_whole(tmp_path / "plant.npz").stages) == 5
    np.savez(tmp_path / "plain.npz", P=np.eye(2), q=[1, 2])
    assert _read_whole(tmp_path / "plain.npz").stages is None
    with pytest.raises(UserError, match="not a file"):
        _read_whole(tmp_path / "absent.json")


@pytest.mark.parametrize("name", ["xref", "y_ref", "r", "xs", "Q", "du_max", "Nc"])
def test_a_controller_with_more_than_is_understood_is_refused(tmp_path, name):
    np.savez(tmp_path / "plant.npz", **CONTROLLER, **{name: [2.0]})
    with pytest.raises(UserError, match=f"{name} is no part of a linear controller"):
        read_problem(tmp_path / "plant.npz")


@pytest.mark.parametrize("save", [lambda path, arrays: np.savez(path, **arrays), savemat])
def test_a_controller_steers_to_its_set_point(tmp_path, save):
    A, B, Q = np.array([[1, 0.2], [0, 1]]), np.array([[0.02], [0.2]]), np.diag([3.0, 1])
    shared = {"x_ref": [2, 0.1], "u_ref": 0.3, "u_l": [-1], "u_u": [1]}
    plant = {"A": A, "B": B, "N": 6, "H": np.diag([3, 1, 0.5]), "H_N": 4 * Q, "x0": [1, 0]}
    save(path := tmp_path / f"plant.{'mat' if save is savemat else 'npz'}", plant | shared)
    plan = solver_arrow.LinearMpc(A, B, Q, 0.5, 6, Q_N=4 * Q, **shared).solve([1, 0])
    for qp in (read_problem(path), file_family(path).controller.first.qp):
        assert solver_arrow.solve(**qp.data()).x == pytest.approx(plan.stacked.x, abs=1e-6)


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"x_ref": np.ones((5, 1))}, "a set point is a number or a vector of 1"),
        ({"u_ref": np.nan}, "u_ref holds NaN"),
        ({"x_ref": 1, "g_N": [1]}, "g or g_N may already hold x_ref"),
    ],
)
def test_a_set_point_in_doubt_is_refused(tmp_path, arrays, message):
    np.savez(tmp_path / "plant.npz", **CONTROLLER | arrays)
    with pytest.raises(UserError, match=message):
        read_problem(tmp_path / "plant.npz")


def test_a_controller_may_lie_in_a_struct_and_describe_itself(tmp_path):
    savemat(tmp_path / "plant.mat", {"mpc": CONTROLLER, "dt": 0.1, "nx": 1, "u_opt": [1, 2, 3, 4]})
    assert len(_read_whole(tmp_path / "plant.mat").stages) == 5


def test_an_acados_qp_from_before_the_masks(tmp_path):
    old = {key: value for key, value in ACADOS.items() if not key.startswith(("ll", "lu", "ubu_m"))}
    path = write(tmp_path / "qp.json", old | {"ubu_0": [[1e10 - 7]], "lbx_1": [[-1e10]]})
    (qp, notes), inf = read_with_notes(path), np.inf
    assert (qp.x_l.tolist(), qp.x_u.tolist()) == ([2, -1, -inf, 0, 0], [2, inf, inf, inf, inf])
    assert (qp.h_l.tolist(), qp.h_u.tolist()) == ([-inf, -inf], [inf, 1])
    assert "slacks are at least 0" in notes["assumed"]
