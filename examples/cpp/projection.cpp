// Projects two points onto the simplex x0 + x1 + x2 = 1, x ≥ 0, with one set-up.
#include <cmath>
#include <iostream>
#include <solver_arrow/solver.hpp>

using namespace solver_arrow;
using Vector = std::vector<double>;

static bool report(const Result& result, const Vector& expected) {
    bool right = result.status == Status::solved;
    std::cout << name_of(result.status) << " in " << result.info.iterations << " iterations:";
    for (std::size_t i = 0; i < expected.size(); ++i) {
        std::cout << ' ' << result.x[i];
        right = right && std::abs(result.x[i] - expected[i]) < 1e-6;
    }
    std::cout << '\n';
    return right;
}

int main() {
    // Compressed columns: rows, columns, where each column starts, row indices, values.
    const SparseMatrix identity{3, 3, {0, 1, 2, 3}, {0, 1, 2}, {1, 1, 1}};
    const SparseMatrix sum{1, 3, {0, 1, 2, 3}, {0, 0, 0}, {1, 1, 1}};
    Solver solver({.P = identity,
                   .A = sum,
                   .c = Vector{-1, -0.5, 1},
                   .b = Vector{1},
                   .x_l = Vector{0, 0, 0}});
    const bool first = report(solver.solve(), {0.75, 0.25, 0});

    solver.update({.c = Vector{0, -3, 0}});
    const bool second = report(solver.solve(), {0, 1, 0});
    return first && second ? 0 : 1;
}
