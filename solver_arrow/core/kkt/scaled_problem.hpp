#pragma once

#include <array>

#include "kkt/kkt_matrix.hpp"

namespace solver_arrow {

/// The vectors of the reduced and scaled problem, in the slots of the factor's layout. A slot holds
/// a variable or the multiplier of a row; its value is that variable, or the row times x. Sides
/// read -value ≤ bound[0] and value ≤ bound[1].
struct ScaledProblem {
    Buffer is_variable, is_inequality;                    ///< 1 or 0.
    const Buffer &scale, &inverse_scale, &cost_diagonal;  ///< See KktMatrix.
    Buffer target;                   ///< -c for a variable and b for an equality.
    std::array<Buffer, 2> bound;     ///< 0 where absent.
    std::array<Buffer, 2> has_side;  ///< 1 or 0.
    std::vector<Index> source_at;    ///< See Reduction; -1 in padding.
    int sides = 0;
    double fixed_quadratic = 0;  ///< xᵀPx of the fixed variables alone.
    double fixed_linear = 0;     ///< Their cᵀx.
    double primal_scale = 0;     ///< The largest of them and of b.

    ScaledProblem(const Problem& problem, const Reduction& reduction, const KktMatrix& matrix);

    Index slots() const { return static_cast<Index>(source_at.size()); }

    void load_vectors(const Problem& problem);

    /// From unknowns and the net multipliers of their sides. Fixed variables get their values, or 0
    /// in a direction.
    void unscale(const Problem& problem, const double* unknowns, const double* net, bool direction,
                 Point& point) const;
    void scale_guess(const Problem& problem, const WarmStart& guess, double* unknowns,
                     double* net) const;

private:
    std::vector<Index> fixed_;
    std::vector<double>
        from_fixed_;  // For each source, its row of [P; A; G] times the fixed part of x.
};

}  // namespace solver_arrow
