#pragma once

#include "ipm/iterate.hpp"

namespace solver_arrow {

/// Sizes in the scaled problem, of variables and slacks, and of multipliers.
struct Sizes {
    double primal, dual;
};

/// Starting points. None needs a factorisation of its own, and each leaves the iterate measured.
class Start {
public:
    explicit Start(Iterate& iterate) : it_(iterate) {}

    /// A centred point near the origin, as far from the boundary as the data are large.
    void cold();

    /// A point near the guess and very near the boundary. If the guess has the right sides
    /// active, one Newton step solves the problem. False if it is hardly better than the origin.
    bool warm(const Problem& problem, const WarmStart& guess);

    /// For a warm start with the wrong sides active: takes the whole affine step, and centres as
    /// far from the boundary as that step overshoots it. False if that is too far to be of use.
    bool mend(const DirectionView& affine);

    /// For an iterate that is too near the boundary to move: takes the whole affine step, and
    /// shifts the result well inside (Mehrotra, 1992).
    void escape(const DirectionView& affine);

private:
    /// Moves each side to s z = μ, keeping z - ratio s. Both are in units of the expected sizes.
    void centre(double mu, double ratio);
    double share_of(Sizes error) const;

    Iterate& it_;
    Sizes expected_{};
};

}  // namespace solver_arrow
