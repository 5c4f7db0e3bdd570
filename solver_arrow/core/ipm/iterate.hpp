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

    double mu() const { return problem.sides > 0 ? measures.complementarity / problem.sides : 0; }
    Index slots() const { return problem.slots(); }

    const ScaledProblem& problem;
    const Passes& passes;
    DirectionView directions[2];
    Measures measures{};

private:
    KktSystem& kkt_;
    std::vector<unsigned char> contents_;
    Buffer storage_;
};

}  // namespace solver_arrow
