#pragma once

#include "ipm/passes.hpp"
#include "kkt/kkt_system.hpp"
#include "kkt/scaled_problem.hpp"

namespace solver_arrow {

/// The current point with its residuals, and room for two directions.
class Iterate : public IterateView {
public:
    Iterate(const ScaledProblem& problem, KktSystem& kkt, Isa isa);
    Iterate(const Iterate&) = delete;

    /// Call when the problem's sides have changed.
    void note_sides();

    /// Brings the residuals and `measures` up to date with the point.
    void measure();

    /// The passes of passes.hpp. Each thread takes the slots of its own branch.
    void linearise(double rho, double delta);
    void right_side(const Aim& aim, const DirectionView& earlier, const DirectionView& next);
    Reach expand(const DirectionView& direction, double delta);
    void advance(const DirectionView& direction, double primal_step, double dual_step);

    double mu() const { return problem.sides > 0 ? measures.complementarity / problem.sides : 0; }
    Index slots() const { return problem.slots(); }

    const ScaledProblem& problem;
    DirectionView directions[2];
    Measures measures{};

private:
    /// The tiles of one thread, and its part of each sum.
    struct alignas(64) Share {
        std::vector<Range> tiles;
        Measures measures{};
        Reach reach{};
    };

    template <class Body>
    void in_shares(const Body& body);

    const Passes& passes_;
    KktSystem& kkt_;
    std::vector<Share> shares_;
    std::vector<unsigned char> contents_;
    Buffer storage_;
};

}  // namespace solver_arrow
