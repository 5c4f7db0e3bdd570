#include "problem/convexity.hpp"

#include <algorithm>
#include <cmath>

#include "problem/matrix_input.hpp"

namespace solver_arrow {
namespace {

/// Each entry may be off by this share, as in a data file with six digits.
constexpr double kEntryRounding = 5e-6;
/// Anything this small beside the largest entry may be what is left of a cancellation.
constexpr double kCancellation = 1e-12;

bool is_coupled(const SparseMatrix& P, Index j) {
    return P.length(j) > 1 || (P.length(j) == 1 && P.column(j)[0] != j);
}

}  // namespace

Convexity::Convexity(const SparseMatrix& P, const Settings& settings)
    : settings_(settings), diagonal_entry_(P.cols, -1), diagonal_(P.cols), inverse_root_(P.cols) {
    settings_.ordering = Ordering::automatic;
    settings_.threads = 1;
    for (Index j = 0; j < P.cols; ++j) {
        if (is_coupled(P, j)) coupled_.push_back(j);
        diagonal_entry_[j] = find_entry(P, j, j);
    }
    if (settings.fixed_pattern && !coupled_.empty()) analyse(P);
}

void Convexity::analyse(const SparseMatrix& P) {
    SparseMatrix pattern;
    pattern.rows = pattern.cols = static_cast<Index>(coupled_.size());
    std::vector<Index> position(P.cols), entries;
    for (Index i = 0; i < pattern.cols; ++i) position[coupled_[i]] = i;
    pattern.index.reserve(P.index.size());
    entries.reserve(P.index.size());
    for (Index j : coupled_) {
        for (Index k = P.start[j]; k < P.start[j + 1]; ++k) {
            if (P.index[k] == j) continue;
            pattern.index.push_back(position[P.index[k]]);
            entries.push_back(k);
        }
        pattern.start.push_back(static_cast<Index>(entries.size()));
    }
    std::vector<Place> places;
    auto factorization = std::make_unique<Factorization>(
        pattern, std::vector(coupled_.size(), Node::variable), settings_, places);
    std::vector<Place> by_entry(P.index.size(), kNowhere);
    for (std::size_t i = 0; i < entries.size(); ++i) by_entry[entries[i]] = places[i];
    scatter_ = Scatter(by_entry);
    pivots_.assign(factorization->layout().slots(), -1);
    factorization_ = std::move(factorization);
}

bool Convexity::is_definite(const SparseMatrix& P) {
    if (!factorization_) analyse(P);
    scatter_(P.value.data(), factorization_->open_values());
    factorization_->close_values();
    for (std::size_t i = 0; i < coupled_.size(); ++i) {
        pivots_[factorization_->layout().slot_of[i]] = diagonal_[coupled_[i]];
    }
    return factorization_->factor(pivots_.data()) == 0;
}

Curvature Convexity::of(const SparseMatrix& P) {
    double largest = 0;
    for (Index j = 0; j < P.cols; ++j) {
        diagonal_[j] = diagonal_entry_[j] < 0 ? 0 : P.value[diagonal_entry_[j]];
        largest = std::max(largest, std::abs(diagonal_[j]));
    }
    if (largest == 0)
        return std::ranges::count(P.value, 0.0) == std::ssize(P.value) ? Curvature::convex
                                                                       : Curvature::indefinite;
    for (double& entry : diagonal_) entry += kCancellation * largest;
    if (!std::ranges::all_of(diagonal_, [](double entry) { return entry > 0; }))
        return Curvature::indefinite;
    const auto dominates = [&](Index j) {
        double sum = 0;
        for (Index k = P.start[j]; k < P.start[j + 1]; ++k) sum += std::abs(P.value[k]);
        return sum <= 2 * diagonal_[j];
    };
    if (std::ranges::all_of(coupled_, dominates) || is_definite(P)) return Curvature::convex;

    // By Gershgorin's theorem on P scaled to a unit diagonal, this shift outweighs the rounding.
    for (Index j : coupled_) inverse_root_[j] = 1 / std::sqrt(diagonal_[j]);
    for (Index j : coupled_) {
        double sum = 0;
        for (Index k = P.start[j]; k < P.start[j + 1]; ++k)
            sum +=
                std::min(1.0, std::abs(P.value[k]) * inverse_root_[P.index[k]] * inverse_root_[j]);
        diagonal_[j] *= 1 + kEntryRounding * sum;
    }
    return is_definite(P) ? Curvature::convex_up_to_rounding : Curvature::indefinite;
}

}  // namespace solver_arrow
