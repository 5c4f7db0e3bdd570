// The kernels and whole solves against answers that are known, for builds that have no Python.
#include <algorithm>
#include <cmath>
#include <iostream>
#include <random>
#include <solver_arrow/cholesky.hpp>
#include <solver_arrow/solver.hpp>

using namespace solver_arrow;
using Vector = std::vector<double>;
using Dense = std::vector<Vector>;

static std::mt19937 generator(0);

/// In (−1, 1), and the same with every standard library.
static double draw() { return (generator() + 0.5) / 2147483648.0 - 1; }

static SparseMatrix sparse(const Dense& dense, Index cols) {
    SparseMatrix matrix{static_cast<Index>(dense.size()), cols, {0}, {}, {}};
    for (Index j = 0; j < cols; ++j) {
        for (Index i = 0; i < matrix.rows; ++i) {
            if (dense[i][j] == 0) continue;
            matrix.index.push_back(i);
            matrix.value.push_back(dense[i][j]);
        }
        matrix.start.push_back(static_cast<Index>(matrix.index.size()));
    }
    return matrix;
}

static Vector times(const Dense& matrix, const Vector& x) {
    Vector product(matrix.size());
    for (std::size_t i = 0; i < matrix.size(); ++i) {
        for (std::size_t j = 0; j < x.size(); ++j) product[i] += matrix[i][j] * x[j];
    }
    return product;
}

static bool close(const Vector& found, const Vector& expected, double tolerance) {
    return std::equal(found.begin(), found.end(), expected.begin(), expected.end(),
                      [&](double a, double b) { return std::abs(a - b) <= tolerance; });
}

/// Positive definite, with `stages` blocks that are coupled to `reach` neighbours, and an arrow.
static Dense block_arrow(Index size, Index stages, Index reach, Index arrow) {
    const Index n = size * stages + arrow;
    Dense matrix(n, Vector(n));
    for (Index i = 0; i < n; ++i) {
        matrix[i][i] = 1;
        for (Index j = 0; j < i; ++j) {
            if (i < n - arrow && i / size - j / size > reach) continue;
            matrix[i][j] = matrix[j][i] = draw();
            for (Index k : {i, j}) matrix[k][k] += std::abs(matrix[i][j]);
        }
    }
    return matrix;
}

/// The sizes pass through every height of a stack of tiles, and every remainder.
static bool factor_is_right(Index size, const Settings& settings) {
    const Dense matrix = block_arrow(size, 3, 1, size % 5);
    Vector x(matrix.size());
    std::generate(x.begin(), x.end(), draw);
    const SparseMatrix given = sparse(matrix, static_cast<Index>(x.size()));
    Cholesky cholesky(given, settings);
    cholesky.factor(given);
    Vector solution = times(matrix, x);
    cholesky.solve(solution);
    return close(solution, x, 1e-12);
}

/// A controller whose solution and multipliers are drawn first, and whose vectors follow.
static bool solve_is_right(Index states, Index inputs, bool dense_weights,
                           const Settings& settings) {
    const Index stages = 8, size = states + inputs, n = size * stages;
    Dense P = block_arrow(dense_weights ? size : 1, dense_weights ? stages : n, 0, 0);
    Dense A(states * stages, Vector(n)), G(stages, Vector(n));
    Vector x(n), x_l(n, -1), x_u(n, 1);
    std::generate(x.begin(), x.end(), [] { return 0.9 * draw(); });
    Vector pull(n);  // Aᵀy + Gᵀz + z_box
    for (Index k = 0; k < stages; ++k) {
        const Index input = k * size, state = input + inputs;
        if (k % 2) pull[input] = x[input] = k % 4 == 1 ? 1 : -1;
        for (Index i = 0; i < states; ++i) {
            Vector& row = A[k * states + i];
            for (Index j = std::max(input - states, 0); j < state; ++j) {
                row[j] = draw() / std::sqrt(states);
            }
            row[state + i] = -1;
            const double y = draw();
            for (Index j = 0; j < n; ++j) pull[j] += y * row[j];
        }
        for (Index j = input; j < input + size; ++j) pull[j] += (k % 4 == 0) * (G[k][j] = draw());
    }
    Vector c = times(P, x), h_u = times(G, x);
    for (Index j = 0; j < n; ++j) c[j] = -c[j] - pull[j];
    for (Index k = 0; k < stages; ++k) h_u[k] += k % 4 != 0;

    Solver solver({.P = sparse(P, n),
                   .A = sparse(A, n),
                   .G = sparse(G, n),
                   .c = c,
                   .b = times(A, x),
                   .h_u = h_u,
                   .x_l = x_l,
                   .x_u = x_u},
                  settings);
    const Result cold = solver.solve(), warm = solver.solve(WarmStart::from(cold));
    solver.update(Data{.b = Vector(A.size(), 100)});
    return cold.status == Status::solved && close(cold.x, x, 1e-6) &&
           warm.status == Status::solved && close(warm.x, x, 1e-6) &&
           solver.solve().status == Status::primal_infeasible;
}

int main() {
    int checks = 0, failures = 0;
    for (Isa isa : available_isas()) {
        for (Ordering ordering : {Ordering::automatic, Ordering::given}) {
            Settings settings{{.isa = isa, .ordering = ordering, .threads = 2}};
            settings.eps_abs = settings.eps_rel = 1e-10;
            const auto count = [&](bool right, const char* what, Index size) {
                ++checks;
                failures += !right;
                if (!right) std::cout << name_of(isa) << ": wrong " << what << ", " << size << '\n';
            };
            for (Index size = 1; size <= 40; ++size) {
                count(factor_is_right(size, settings), "factor", size);
            }
            for (Index states : {2, 5, 12, 27}) {
                for (bool dense_weights : {false, true}) {
                    const Index inputs = 2 + states / 4;
                    count(solve_is_right(states, inputs, dense_weights, settings), "solve", states);
                }
            }
        }
    }
    std::cout << checks << " checks, " << failures << " wrong\n";
    return checks > 0 && failures == 0 ? 0 : 1;
}
