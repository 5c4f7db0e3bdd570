#pragma once

#include <array>

#include "kkt/parts.hpp"

namespace solver_arrow {

/// The vectors of the reduced and scaled problem, in the slots of the factor's layout. A slot holds
/// a variable or the multiplier of a row; its value is that variable, or the row times x. Bounds
/// read -value ≤ bound[0] and value ≤ bound[1].
struct ScaledProblem {
    Buffer is_variable, is_inequality;                    ///< 1 or 0.
    const Buffer &scale, &inverse_scale, &cost_diagonal;  ///< See KktMatrix.
    Buffer target;                    ///< -c for a variable and b for an equality.
    std::array<Buffer, 2> bound;      ///< 0 where absent.
    std::array<Buffer, 2> has_bound;  ///< 1 or 0.
    int bounds = 0;
    double fixed_quadratic = 0;  ///< xᵀPx of the fixed variables alone.
    double fixed_linear = 0;     ///< Their cᵀx.

    ScaledProblem(const Problem& problem, const Reduction& reduction, const KktMatrix& matrix,
                  const Settings& settings);

    Index slots() const { return static_cast<Index>(scale.size()); }

    Index part_of(Index slot) const { return parts_.part_of(slot); }

    void load_vectors(const Problem& problem);
    /// The same, if only these sources' vectors have changed.
    void load_changes(const Problem& problem, std::span<const Index> sources);

    /// The largest fixed variable, and the largest right side of an equality.
    double largest_fixed(const Problem& problem) const;
    double largest_target(const Problem& problem) const;

    /// Whether this is the user's problem to the last bit, but for powers of two in `scale`.
    bool is_exact() const { return !parts_.is_magnified() && !has_snapped_; }

    /// From unknowns and the net multipliers of their bounds.
    void unscale(const Problem& problem, const double* unknowns, const double* net,
                 Point& point) const;
    /// Gives the fixed variables the multipliers that balance their rows, and returns the largest.
    double balance_fixed(const Problem& problem, Point& point) const;
    /// Like unscale, for a direction of the variables or of the multipliers. Of magnified parts,
    /// only the one where it is largest counts.
    void unscale_ray(const double* unknowns, bool of_variables, Point& ray) const;
    void scale_guess(const WarmStart& guess, double* unknowns, double* net) const;

    /// Rows of G whose bounds are equal, and fixed variables, count as at their upper bound.
    void unscale_working_set(const double* working_set, std::span<int> of_rows,
                             std::span<int> of_variables) const;

    /// For Solver::solve_linearised: the right side of each slot's equation, and the value of each
    /// variable if it is fixed.
    void scale_right(const Problem& problem, const Point& right, double* of_equations,
                     double* values);
    /// Gives the fixed variables of an unscaled solution their values and multipliers.
    void complete_change(const Problem& problem, const Point& right, Point& change) const;

private:
    /// A slot, and its variable or row.
    struct Link {
        Index slot, source;
    };

    /// Each kind of link, with the vector of a point that it leads to.
    template <class AnyPoint>
    auto parts_of(AnyPoint& point) const {
        return std::array{std::pair{&variables_, &point.x}, std::pair{&equalities_, &point.y},
                          std::pair{&pinned_, &point.z}, std::pair{&inequalities_, &point.z}};
    }
    void fold_fixed(const Problem& problem, const std::vector<double>& values);
    void load_fixed(const Problem& problem);
    /// These two leave the values unscaled.
    void copy_variable(const Problem& problem, Link link);
    void copy_inequality(const Problem& problem, Link link);
    void load_source(const Problem& problem, Index source);
    void finish_loading();

    // Rows of G whose bounds are equal are in `pinned_`.
    std::vector<Link> variables_, equalities_, pinned_, inequalities_;
    std::vector<Link> constant_rows_;  // With their sources.
    const Settings& settings_;
    const ScalingPasses& passes_;
    Parts parts_;
    std::vector<Index> slot_of_;  // For each source; -1 if it is left out.
    std::vector<Index> fixed_, beside_fixed_;
    // For each source, its row of [P; A; G] times the fixed part of x.
    std::vector<double> from_fixed_;
    bool has_snapped_ = false;
};

}  // namespace solver_arrow
