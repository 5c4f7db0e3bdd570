// Condensing on the dense blocks of a StagewiseQp.
//
// A group of stages keeps the states at its start, and its inputs: together v. All its windows are
// then w = Z v + w₀, where Z and w₀ come from simulating the dynamics. The condensed problem has
//
//     the cost      ½ vᵀ(ZᵀHZ) v + (Zᵀ(H w₀ + c))ᵀv,
//     equalities    that give the next group's states from v,
//     rows          for the stages' rows, and for the bounds of the states that are gone.
//
// Slacks stay as they are. One group is full condensing, and several are partial condensing.
// A sweep forwards multiplies by Z, and a sweep backwards by ZᵀH. So the matrices take time linear
// in the number of groups and quadratic in their length, and the vectors take two sweeps.
#pragma once

#include "kernels/condensing_kernels.hpp"
#include "kkt/scaled_problem.hpp"
#include "models/stagewise_qp.hpp"

namespace solver_arrow {

/// Points of the full problem are in the slots of `scaled`: its unknowns, and the net multipliers
/// of their bounds. It keeps references to both arguments.
class CondensedQp {
public:
    CondensedQp(const StagewiseQp& model, const ScaledProblem& scaled, int length, Isa isa);

    Problem problem;

    /// False if an entry is not finite.
    bool form_matrices();
    /// False if a state that is gone has gained bounds, or lost them.
    bool form_vectors();
    /// Of the latest vectors: the largest entry of w₀, and the cost there.
    double largest_offset() const;
    double objective_offset() const;

    void reduce(const double* unknowns, const double* net, Point& condensed) const;
    /// The problem's vectors add nothing to a direction, such as a correction or a certificate.
    void expand(const Point& condensed, bool is_direction, double* unknowns, double* net);

    /// What the point of the latest expansion misses the optimality conditions by, as the right
    /// side of Method::solve_linearised. It comes from the stages, and not from the condensed
    /// matrices.
    const Point& residual(const Point& condensed);

    /// The slot that each variable, row of A and row of G stands for; -1 for a copy.
    std::vector<Index> slots() const;

private:
    /// `at` is its place in the windows. A carried input that starts a group is a copy, without a
    /// cost or bounds of its own.
    struct Variable {
        Index slot, stage, at;
        bool is_copy;
    };
    struct Term {
        Index at;
        const double* value;
    };
    /// A row of a stage, or a bounded state.
    struct Limit {
        Index slot;
        Range terms;
    };
    struct Group {
        Range stages, variables, limits;
        Range equalities;  ///< Those that give the next group's states.
    };

    void add_stage(Index k, bool starts_group);
    void make_pattern();
    void form_columns(const Group& group, Range columns);
    double value_of(const Limit& limit, const double* w) const;
    bool is_bounded(Index slot) const {
        return scaled_.has_bound[0][slot] + scaled_.has_bound[1][slot] > 0;
    }
    /// A bound of the slot's value, in the user's units. Side 0 is the lower one.
    double bound_of(Index slot, int side) const;
    double* window(Buffer& vector, Index k) { return vector.data() + offsets_[k]; }

    const StagePlan& plan_;
    const StagesView& view_;
    const ScaledProblem& scaled_;
    const CondensingKernels& kernels_;
    std::vector<Index> offsets_;  // Of the windows.
    std::vector<Group> groups_;
    std::vector<Variable> variables_;
    std::vector<Index> slacks_, free_states_;  // Slots.
    std::vector<Limit> limits_;
    std::vector<Term> terms_;
    std::vector<Index> first_limit_;     // For each stage: the first that its inputs can reach.
    std::vector<Index> next_in_column_;  // Of P, whose upper triangle fills as the lower one does.
    // In windows: what the right sides add to the states, the linear cost, and the sweeps' vectors.
    Buffer b_, c_, w_, g_;
    Point residual_;
};

}  // namespace solver_arrow
