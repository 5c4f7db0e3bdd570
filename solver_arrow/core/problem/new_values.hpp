#pragma once

#include <array>

#include "factor/scatter.hpp"
#include "problem/passes.hpp"
#include "problem/problem.hpp"

namespace solver_arrow {

/// What an update has changed, within the patterns and with the same kinds of unknowns.
struct Changes {
    Matrices matrices;
    /// The variables, rows of A and rows of G, numbered on end, whose vectors have changed. Nothing
    /// if they are many.
    std::optional<std::span<const Index>> few;
};

/// New values for a problem whose patterns stay, checked and held until they are swapped in. The
/// quick way to update: it allocates nothing, and leaves all errors to Problem::prepare.
class NewValues {
public:
    NewValues(const Problem& problem, Isa isa);

    /// False if the change is not plainly valid, or has an entry outside the patterns.
    bool take(const Problem& problem, const DataView& change);

    /// Swaps the parts that were taken. A second call undoes the first.
    void exchange(Problem& problem) noexcept;

    /// A matrix that came back unchanged is not new.
    Changes changes() const;

    /// Whether the same variables are fixed, and the same rows free or equalities.
    bool keeps_kinds() const { return keeps_kinds_; }

private:
    enum Part { P, A, G, c, b, h_l, h_u, x_l, x_u, kParts };
    using MaybeVector = std::optional<std::span<const double>>;

    bool take_matrix(Part part, const SparseMatrix& current, const SparseView& given);
    bool take_vector(Part part, const Problem& problem, const MaybeVector& given, Index first);
    bool take_bounds(Part lower, const Problem& problem, const MaybeVector& given_lower,
                     const MaybeVector& given_upper, Index first);
    bool take_upper_triangle(const SparseMatrix& whole, const SparseView& given);
    bool symmetrise(const SparseMatrix& pattern);

    const UserPasses& passes_;
    std::array<std::vector<double>, kParts> values_;
    std::array<bool, kParts> given_{};
    std::vector<std::array<Index, 2>> pairs_;  // Of P's entries: above the diagonal, and below.
    std::vector<Index> diagonal_entry_;        // For each column of P; -1 if it has none.
    SparseMatrix upper_;  // The pattern of P's upper triangle, which many callers give alone.
    std::array<Scatter, 2> from_upper_;  // To itself, and to its mirror image.
    std::vector<Index> changed_;
    Differences differences_{};
    bool keeps_kinds_ = true;
};

}  // namespace solver_arrow
