#include "problem/convexity.hpp"

#include <algorithm>
#include <cmath>

#include "api/cholesky.hpp"
#include "problem/matrix_input.hpp"

namespace solver_arrow {
namespace {

/// Each entry may be off by this share, as in a data file with six digits.
constexpr double kEntryRounding = 5e-6;
/// Anything this small beside the largest entry may be what is left of a cancellation.
constexpr double kCancellation = 1e-12;
constexpr Index kLargestDenseCheck = 32;

/// Gaussian elimination on a small matrix, for which an analysis would take longer.
bool dense_is_definite(const SparseMatrix& m) {
    double a[kLargestDenseCheck][kLargestDenseCheck];
    for (Index col = 0; col < m.cols; ++col) {
        std::fill_n(a[col], m.rows, 0.0);
        for (Index k = m.start[col]; k < m.start[col + 1]; ++k) a[col][m.index[k]] = m.value[k];
    }
    for (Index k = 0; k < m.cols; ++k) {
        if (!(a[k][k] > 0)) return false;
        for (Index j = k + 1; j < m.cols; ++j) {
            const double multiplier = a[k][j] / a[k][k];
            for (Index i = j; i < m.cols; ++i) a[j][i] -= multiplier * a[k][i];
        }
    }
    return true;
}

bool is_definite(const SparseMatrix& m, FactorSettings settings) {
    if (m.cols <= kLargestDenseCheck) return dense_is_definite(m);
    settings.ordering = Ordering::automatic;
    settings.threads = 1;
    try {
        Cholesky(m, settings).factor(m);
    } catch (const NotPositiveDefiniteError&) {
        return false;
    }
    return true;
}

/// The rows and columns `members` of P, which no entry links to others, with a new diagonal.
SparseMatrix component(const SparseMatrix& P, std::vector<Index>& members,
                       const std::vector<double>& diagonal, std::vector<Index>& position) {
    std::ranges::sort(members);
    SparseMatrix part;
    part.rows = part.cols = static_cast<Index>(members.size());
    for (Index i = 0; i < part.cols; ++i) position[members[i]] = i;
    for (Index col : members) {
        part.index.push_back(position[col]);
        part.value.push_back(diagonal[col]);
        for (Index k = P.start[col]; k < P.start[col + 1]; ++k) {
            if (P.index[k] <= col) continue;
            part.index.push_back(position[P.index[k]]);
            part.value.push_back(P.value[k]);
        }
        part.start.push_back(static_cast<Index>(part.index.size()));
    }
    return part;
}

}  // namespace

bool is_convex(const SparseMatrix& P, const FactorSettings& settings) {
    double largest = 0;
    for (double value : P.value) largest = std::max(largest, std::abs(value));
    if (largest == 0) return true;

    std::vector<double> diagonal = diagonal_of(P), inverse_root(P.cols);
    for (Index j = 0; j < P.cols; ++j) {
        diagonal[j] += kCancellation * largest;
        if (!(diagonal[j] > 0)) return false;
        inverse_root[j] = 1 / std::sqrt(diagonal[j]);
    }
    // By Gershgorin's theorem on P scaled to a unit diagonal, this shift outweighs the rounding.
    std::vector<char> dominant(P.cols);
    for (Index j = 0; j < P.cols; ++j) {
        double sum = 0, scaled_sum = 0;
        for (Index k = P.start[j]; k < P.start[j + 1]; ++k) {
            sum += std::abs(P.value[k]);
            scaled_sum +=
                std::min(1.0, std::abs(P.value[k]) * inverse_root[P.index[k]] * inverse_root[j]);
        }
        dominant[j] = sum <= 2 * diagonal[j];
        diagonal[j] *= 1 + kEntryRounding * scaled_sum;
    }

    // Only a connected part with a row that is not diagonally dominant needs a factorisation.
    std::vector<Index> position(P.cols, -1), members;
    for (Index seed = 0; seed < P.cols; ++seed) {
        if (dominant[seed] || position[seed] >= 0) continue;
        members.assign(1, seed);
        position[seed] = 0;
        for (std::size_t next = 0; next < members.size(); ++next) {
            for (Index other : P.column(members[next])) {
                if (position[other] >= 0) continue;
                position[other] = 0;
                members.push_back(other);
            }
        }
        if (!is_definite(component(P, members, diagonal, position), settings)) return false;
    }
    return true;
}

}  // namespace solver_arrow
