#include "api/cholesky.hpp"

#include <algorithm>
#include <utility>

#include "factor/factorization.hpp"
#include "factor/scatter.hpp"
#include "problem/matrix_input.hpp"
#include "problem/problem.hpp"
#include "support/float_mode.hpp"
#include "support/message.hpp"

namespace solver_arrow {
namespace {

constexpr const char* kName = "matrix";

/// Both triangles of a pattern without its diagonal, holding zeros.
SparseMatrix off_diagonal_pattern(SparseMatrix pattern) {
    make_canonical(pattern, kName);
    std::ranges::fill(pattern.value, 0);
    make_symmetric(pattern, kName);
    drop_diagonal(pattern);
    return pattern;
}

const FactorSettings& without_stages(const FactorSettings& settings) {
    if (settings.ordering == Ordering::riccati)
        reject("ordering 'riccati' needs a QP, not a matrix");
    return settings;
}

}  // namespace

struct Cholesky::State {
    SparseMatrix off_diagonal;
    std::vector<Place> places;
    Factorization factorization;
    Scatter scatter{std::exchange(places, {})};
    Buffer diagonal, work;
    bool factored = false;

    State(SparseMatrix pattern, const FactorSettings& settings)
        : off_diagonal(off_diagonal_pattern(std::move(pattern))),
          factorization(off_diagonal, std::vector(off_diagonal.cols, Node::variable),
                        without_stages(settings), places),
          diagonal(factorization.layout().slots(), -1),
          work(diagonal.size()) {}

    void require_factor() const {
        if (!factored) throw std::logic_error("there is no factor: call factor() first");
    }

    /// The matrix's values in the analysed pattern.
    std::vector<double> aligned_values(const SparseMatrix& matrix) const {
        std::vector<double> values(off_diagonal.value.size());
        for (Index col = 0; col < matrix.cols; ++col) {
            Index to = off_diagonal.start[col];
            const Index end = off_diagonal.start[col + 1];
            for (Index k = matrix.start[col]; k < matrix.start[col + 1]; ++k) {
                const Index row = matrix.index[k];
                if (row == col || matrix.value[k] == 0) continue;
                while (to < end && off_diagonal.index[to] < row) ++to;
                if (to == end || off_diagonal.index[to] != row) {
                    reject(kName, "[", row, ", ", col, "] lies outside the analysed pattern");
                }
                values[to] = matrix.value[k];
            }
        }
        return values;
    }
};

Cholesky::Cholesky(SparseMatrix pattern, const FactorSettings& settings) {
    check(settings);
    state_ = std::make_unique<State>(std::move(pattern), settings);
}

Cholesky::Cholesky(Cholesky&&) noexcept = default;
Cholesky& Cholesky::operator=(Cholesky&&) noexcept = default;
Cholesky::~Cholesky() = default;

void Cholesky::factor(SparseMatrix matrix) {
    const FloatMode mode;
    State& state = *state_;
    make_canonical(matrix, kName);
    make_symmetric(matrix, kName);
    if (matrix.cols != state.off_diagonal.cols) {
        reject(kName, " has ", matrix.cols, " rows, but the analysed one has ",
               state.off_diagonal.cols);
    }
    const std::vector<double> values = state.aligned_values(matrix);
    state.factored = false;
    const std::vector<double> diagonal = diagonal_of(matrix);
    for (Index i = 0; i < matrix.cols; ++i) {
        state.diagonal[state.factorization.layout().slot_of[i]] = diagonal[i];
    }
    state.scatter(values.data(), state.factorization.open_values());
    state.factorization.close_values();
    if (state.factorization.factor(state.diagonal.data()) > 0) {
        throw NotPositiveDefiniteError("matrix is not positive definite");
    }
    state.factored = true;
}

void Cholesky::solve(std::span<double> x) {
    const FloatMode mode;
    State& state = *state_;
    state.require_factor();
    const std::vector<Index>& slot_of = state.factorization.layout().slot_of;
    if (x.size() != slot_of.size()) {
        reject("the right-hand side has length ", x.size(), ", but ", kName, " has ",
               slot_of.size(), " rows");
    }
    std::ranges::fill(state.work, 0);
    for (std::size_t i = 0; i < x.size(); ++i) state.work[slot_of[i]] = x[i];
    state.factorization.solve(state.work.data());
    for (std::size_t i = 0; i < x.size(); ++i) x[i] = state.work[slot_of[i]];
}

SparseMatrix Cholesky::upper_factor() const {
    state_->require_factor();
    return state_->factorization.upper_factor();
}

const Structure& Cholesky::structure() const { return state_->factorization.structure(); }

}  // namespace solver_arrow
