#pragma once

#include "ipm/iterate.hpp"

#include "ipm/regularisation.hpp"

namespace solver_arrow {

/// A direction, and how far to go along it.
struct Move {
    const DirectionView* direction = nullptr;
    Reach reach{};
    double primal = 0, dual = 0;

    double shorter() const { return std::min(primal, dual); }
};

/// Finds directions from the proximal Newton equations. The proximal centres are the iterate
/// itself, so ρ and δ change the matrix but not the right-hand side.
class Newton {
public:
    Newton(Iterate& iterate, KktSystem& kkt);

    void reset();

    /// Raises ρ and δ until all pivots have their signs. False if none will do.
    bool factor();

    /// The affine direction, up to the boundary. Like the next, it has none if the budget is spent.
    Move predict();

    /// Mehrotra's corrector, and Gondzio's while they pay. Stops short of the boundary.
    Move correct(const Move& affine);

    /// From now on, solve twice, lower ρ or δ when it holds its residual back, and take more
    /// correctors.
    void take_care() { careful_ = true; }

    const Regularisation& weights() const { return weights_; }

private:
    bool solve_twice(double* x);
    Move solve(const Aim& aim, const Move& earlier);
    Move lengthen(Move move, double target);
    Move hold_back(Move move) const;
    double mu_after(const Move& move) const;

    Iterate& it_;
    KktSystem& kkt_;

    Buffer residual_;
    Regularisation weights_;
    bool careful_ = false;
    // Of the latest factorisation: its iterate and its step.
    Measures before_{};
    double step_ = 0;
};

}  // namespace solver_arrow
