#pragma once

#include <memory>
#include <optional>
#include <span>

#include "data.hpp"
#include "errors.hpp"
#include "result.hpp"
#include "settings.hpp"
#include "structure.hpp"

namespace solver_arrow {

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

    /// Allocates nothing, unless Settings::may_allocate. The result lives in the solver, until its
    /// next solve or update.
    const Result& solve(const std::optional<WarmStart>& warm_start = {},
                        const Monitor& monitor = {});

    /// The latest solution. This and the next two throw std::logic_error unless the latest solve
    /// gave `solved`, and no update has come since.
    const Result& result() const;

    /// For each row of G and each variable: -1 at its lower bound, 1 at its upper one or if the two
    /// are equal, and else 0. A bound that is met with a zero multiplier may count either way.
    void active_sides(std::span<int> of_rows, std::span<int> of_variables);

    /// Solves the optimality conditions of the active bounds for another right side, with the
    /// factor that the solve left, and without allocating:
    ///
    ///     P dx + Aᵀdy + Gᵀdz + dz_box = right.x,    A dx = right.y,
    ///     (G dx)_i = right.z_i and dx_j = right.z_box_j where active,    dz_i = dz_box_j = 0 where
    ///     not.
    ///
    /// The system is symmetric. Both points must have the problem's sizes. False if it has no
    /// solution, as when the active bounds are dependent or x is not unique.
    bool solve_linearised(const Point& right, Point& change);

    /// Unknowns are numbered as the variables, then the rows of A, then the rows of G.
    Structure structure() const;

    Isa isa() const;

private:
    friend class Feed;
    struct State;
    std::unique_ptr<State> state_;
};

}  // namespace solver_arrow
