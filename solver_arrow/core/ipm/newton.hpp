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

    void reset(const Regularisation& weights);

    /// Raises ρ and δ until all pivots have their signs. False if none will do.
    bool factor(const std::function<bool()>& cancelled);

    /// The affine direction, up to the boundary.
    Move predict();

    /// Mehrotra's corrector, and Gondzio's while they pay. Stops short of the boundary.
    Move correct(const Move& affine);

    /// From now on, refine each solve against the unreduced system, and adapt ρ and δ.
    void take_care() { careful_ = true; }

    const Regularisation& weights() const { return weights_; }

private:
    Move solve(const Aim& aim, const Move& earlier);
    Move lengthen(Move move, double target);
    Move hold_back(Move move) const;
    double mu_after(const Move& move) const;
    void weigh_errors();

    Iterate& it_;
    KktSystem& kkt_;
    bool solves_are_cheap_;
    Buffer error_weight_;
    Regularisation weights_;
    bool careful_ = false;
    // Of the latest factorisation: its iterate, its worst weighted error and its step.
    Measures before_{};
    double error_ = 0, step_ = 0;
};

}  // namespace solver_arrow
