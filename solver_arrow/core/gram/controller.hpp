// The kernel inside a LinearMpc: it follows the vectors of a ParametricQp, and takes steps.
#pragma once

#include "gram/plan.hpp"
#include "parametric/parametric_qp.hpp"

namespace solver_arrow::gram {

class Controller {
public:
    /// What `step` returns, beside the kernel's statuses, for data that the tables do not cover.
    static constexpr int kUncovered = -1;

    /// The QP must outlive it. `capacity` bounds the working set. Throws Unsuitable.
    Controller(ParametricQp& qp, Roles roles, const Settings& settings, double tolerance,
               int capacity);
    Controller(const Controller&) = delete;

    /// The kernel's `take_step`, on the QP's current data.
    int step(const double* x0, const double* u_prev, int start, double* u) {
        ++steps_;
        if (qp_.revision() != ready_at_ && !get_ready(start)) [[unlikely]]
            return kUncovered;
        return take_step_(&tables_, &work_, x0, u_prev, start, u);
    }

    /// The status of the step just taken, from what `step` returned. There is none if the general
    /// solver should go on, which it does only while some of both limits is left.
    std::optional<Status> status_of(int outcome) const {
        if (outcome == SOLVED) return Status::solved;
        return outcome == kUncovered || outcome == BAD_INPUT ? std::nullopt : stop();
    }

    /// Prepares a step from GUESSED. False if the working set would be too large.
    bool guess(const WarmStart& start);
    /// Prepares a step from one of this controller's plans, and returns its `start`.
    int guess(const Plan& plan, bool shifted);

    /// The step just taken, whose first input is `u`.
    Plan plan(const double* u, Status status);
    /// As `regular_gain`, if the plan is that of the last step and the data are still its own.
    std::optional<std::vector<double>> gain(const Plan& plan);
    /// The units of max_iter that the step just taken has used.
    int work() const;

    /// Whether new matrices, soft weights or limits have made the tables useless for good.
    bool is_outdated();
    bool has_data_of(const Plan& plan) { return !is_outdated() && plan.vectors == vectors_; }

    const Condensed& condensed() const { return *condensed_; }
    Condensed& condensed() { return *condensed_; }
    const Workspace& workspace() const { return work_; }

private:
    bool get_ready(int start);
    std::optional<Status> stop() const;
    void write_inputs(const double* u, std::vector<double>& inputs) const;
    void note_changes();
    void take_vectors();
    bool take_cost(const std::vector<double>& c, bool afresh);
    bool take_limits(const Parts& parts);

    ParametricQp& qp_;
    std::size_t ready_at_;  // The QP's revision at which a step needs no preparation.
    std::size_t steps_ = 0;
    decltype(Kernel::take_step) take_step_;
    Tables tables_;
    Workspace work_{};

    std::shared_ptr<Condensed> condensed_;
    std::array<std::size_t, 9> revisions_{};
    bool is_outdated_ = false;
    std::vector<double> cost_;  // That of the offset.
    std::vector<double> changes_;
    std::vector<short> changed_;  // Entries of the cost, beside their changes.
    std::vector<short> wanted_;   // Each row's state in a guess.
    double drift_ = 0;  // The size of what has been added to the offset since it was last formed.
    double least_limit_ = 0, setup_time_ = 0;
    std::shared_ptr<const Data> vectors_;  // For plans. Null until one needs them.
    std::vector<Index> input_rows_;        // Of all inputs, if each has one.
    Buffer reals_;
    std::vector<short> shorts_;
};

}  // namespace solver_arrow::gram
