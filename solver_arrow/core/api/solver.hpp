#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "errors.hpp"
#include "settings.hpp"
#include "structure.hpp"

namespace solver_arrow {

/// minimise ½xᵀPx + cᵀx  subject to  Ax = b,  h_l ≤ Gx ≤ h_u,  x_l ≤ x ≤ x_u.
///
/// P may be whole or one triangle. A side of 1e20 or more in size is infinite. What is left out is
/// absent at set-up, and unchanged in an update.
struct Data {
    std::optional<SparseMatrix> P{}, A{}, G{};
    std::optional<std::vector<double>> c{}, b{}, h_l{}, h_u{}, x_l{}, x_u{};
};

/// Variables and multipliers, with Px + c + Aᵀy + Gᵀz + z_box = 0 at a solution. A multiplier is
/// positive at an upper side and negative at a lower one.
struct Point {
    std::vector<double> x, y, z, z_box;
};

/// A guess at the solution. The multipliers may be left out.
struct WarmStart {
    std::span<const double> x;
    std::optional<std::span<const double>> y{}, z{}, z_box{};

    static WarmStart from(const Point& point) { return {point.x, point.y, point.z, point.z_box}; }
};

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

    /// Equals a fresh set-up with the changed data. If it throws, nothing has changed.
    void update(Data data);

    /// Allocates nothing. The result lives in the solver, until its next solve or update.
    const Result& solve(const std::optional<WarmStart>& warm_start = {},
                        const Monitor& monitor = {});

    /// Unknowns are numbered as the variables, then the rows of A, then the rows of G.
    Structure structure() const;

    Isa isa() const;

private:
    struct State;
    std::unique_ptr<State> state_;
};

}  // namespace solver_arrow
