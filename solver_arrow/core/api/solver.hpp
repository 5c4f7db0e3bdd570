#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "data.hpp"
#include "errors.hpp"
#include "settings.hpp"
#include "structure.hpp"

namespace solver_arrow {

enum class Status {
    solved,
    primal_infeasible,
    dual_infeasible,
    non_convex,
    max_iter,
    time_limit,
    numerical_error,
    interrupted,  ///< By a Monitor.
};

std::string_view name_of(Status status);

/// Residuals are unscaled maximum norms, and times are seconds.
struct Info {
    int iterations = 0;
    int factorizations = 0;
    double objective = 0;
    double primal_residual = 0;
    double dual_residual = 0;
    double duality_gap = 0;
    double setup_time = 0;
    double update_time = 0;  ///< Of the latest update.
    double solve_time = 0;
    double factor_time = 0;
    double kkt_solve_time = 0;
    bool finished_exactly = false;  ///< The active sides were solved for, and their signs checked.
};

struct Result : Point {
    Status status = Status::numerical_error;
    Info info;
    /// With primal_infeasible, multipliers that prove it. With dual_infeasible, the direction x.
    Point certificate;
};

struct Progress {
    int iteration;
    double objective, primal_residual, dual_residual, duality_gap;
    double mu, rho, delta, primal_step, dual_step;
};

/// Watches a solve, on the calling thread and in the caller's floating-point mode.
struct Monitor {
    std::function<void(const Progress&)> on_iteration{};
    std::function<bool()> interrupted{};  ///< Asked about every 50 ms. Must not throw.
};

/// A proximal interior-point solver. Bad data or settings throw std::invalid_argument. Solvers are
/// independent of each other; one solver serves one thread at a time.
class Solver {
public:
    explicit Solver(Data data, const Settings& settings = {});
    Solver(Solver&&) noexcept;
    Solver& operator=(Solver&&) noexcept;
    ~Solver();

    /// Replaces the given data. If it throws, nothing has changed. With sorted columns inside the
    /// patterns so far, and the same variables fixed and rows free or equalities, it takes one pass
    /// and allocates nothing.
    void update_from(const DataView& data);
    void update(Data data) { update_from(DataView::of(data)); }

    /// The problem as it stands, with P whole. It lives in the solver, until its next update.
    DataView data() const;
    const Settings& settings() const;

    /// Allocates nothing. The result lives in the solver, until its next solve or update.
    const Result& solve(const std::optional<WarmStart>& warm_start = {},
                        const Monitor& monitor = {});

    /// The latest solution. This and the next two throw std::logic_error unless the latest solve
    /// gave `solved`, and no update has come since.
    const Result& result() const;

    /// For each row of G and each variable: -1 at its lower side, 1 at its upper one or if the two
    /// are equal, and else 0. A side that is met with a zero multiplier may count either way.
    void active_sides(std::span<int> of_rows, std::span<int> of_variables);

    /// Solves the optimality conditions of the active sides for another right side, with the factor
    /// that the solve left, and without allocating:
    ///
    ///     P dx + Aᵀdy + Gᵀdz + dz_box = right.x,    A dx = right.y,
    ///     (G dx)_i = right.z_i and dx_j = right.z_box_j where active,    dz_i = dz_box_j = 0 where
    ///     not.
    ///
    /// The system is symmetric. Both points must have the problem's sizes. False if it has no
    /// solution, as when the active sides are dependent or x is not unique.
    bool solve_linearised(const Point& right, Point& change);

    /// Unknowns are numbered as the variables, then the rows of A, then the rows of G.
    Structure structure() const;

    Isa isa() const;

private:
    struct State;
    std::unique_ptr<State> state_;
};

}  // namespace solver_arrow
