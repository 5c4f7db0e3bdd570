// What the kernel leaves of a step, from which the whole plan follows when it is read.
#pragma once

#include <memory>

#include "gram/condensed.hpp"

namespace solver_arrow::gram {

/// It shares only data that never change, so it outlives later steps and updates.
struct Plan {
    struct Active {
        int row, state;
        double multiplier;  ///< In the user's units.
    };

    std::shared_ptr<Condensed> condensed;
    std::shared_ptr<const Data> vectors;
    std::vector<double> theta;
    std::vector<Active> active;
    /// All the inputs, stage by stage, if the step is solved and each has a row. Else those of the
    /// first stage.
    std::vector<double> inputs;
    Status status = Status::solved;  ///< Or the limit that has cut the step short.
    Info info;                       ///< Without the objective and the residuals.
    bool is_warm = false;
    std::size_t step = 0;  ///< Its number among the controller's.

    /// The vectors of the QP that it solves.
    Data data() const;

    /// The variables alone, which are neither measured nor compared with a warm start.
    std::vector<double> variables() const;

    /// The variables and multipliers, measured on the user's data. A solved plan is checked as any
    /// answer is. One that was cut short gives way to `start` unless it is better, as in Fallback.
    /// Plans of one controller must not be formed on several threads at once.
    Result form(const std::optional<WarmStart>& start = {}) const;
};

}  // namespace solver_arrow::gram
