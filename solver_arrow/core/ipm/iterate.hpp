#pragma once

#include "ipm/passes.hpp"
#include "kkt/kkt_system.hpp"
#include "kkt/scaled_problem.hpp"

namespace solver_arrow {

/// The current point with its residuals, and room for two directions. Its variables count from a
/// centre, so that the large terms of a far origin cancel once, and no size depends on the origin.
class Iterate : public IterateView {
public:
    Iterate(const ScaledProblem& problem, KktSystem& kkt, Isa isa);
    Iterate(const Iterate&) = delete;

    /// Takes the problem's vectors, with the variables of `point` as the centre, or else the
    /// origin.
    void centre_at(const double* point);

    /// The unknowns, counted from the origin.
    void uncentred(double* point) const;

    /// Brings the residuals and `measures` up to date with the point.
    void measure();

    /// The passes of passes.hpp. Each thread takes the slots of its own branch.
    void linearise(double rho, double delta);
    void right_side(const Aim& aim, const DirectionView& earlier, const DirectionView& next);
    Reach expand(const DirectionView& direction);
    void advance(const DirectionView& direction, double primal_step, double dual_step);
    int predict_working_set(const DirectionView& direction, double primal_step, double dual_step,
                            double* working_set) const;

    double mu() const { return problem.bounds > 0 ? measures.complementarity / problem.bounds : 0; }
    Index slots() const { return problem.slots(); }

    const ScaledProblem& problem;
    DirectionView directions[2];
    Measures measures{};
    double* centre;
    /// The largest variable of the centre, and the largest term of the cost's gradient there.
    Sizes centre_size{};

private:
    /// The tiles of one thread, and its part of each sum.
    struct alignas(64) Share {
        std::vector<Range> tiles;
        Measures measures{};
        Reach reach{};
    };

    void note_bounds();

    template <class Body>
    void in_shares(const Body& body);

    const Passes& passes_;
    KktSystem& kkt_;
    std::vector<Share> shares_;
    std::vector<unsigned char> contents_;
    Buffer storage_;
    double *centred_target_, *centred_bound_[2];
};

}  // namespace solver_arrow
