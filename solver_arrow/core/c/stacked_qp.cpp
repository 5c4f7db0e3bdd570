#include "c/stacked_qp.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "c/finite.hpp"
#include "problem/matrix_input.hpp"
#include "problem/problem.hpp"
#include "support/message.hpp"

namespace solver_arrow::c {
namespace {

void check_symmetric(Index k, const char* name, const double* block, Index n) {
    check_finite(k, name, block, n, n);
    for (Index j = 0; block && j < n; ++j) {
        for (Index i = j + 1; i < n; ++i) {
            const double below = block[i + j * n], above = block[j + i * n];
            if (below == above ||
                mirror_each_other(below, above, block[i + i * n], block[j + j * n]))
                continue;
            reject("stage ", k, ": ", name, " is not symmetric: ", name, "[", i, ", ", j,
                   "] = ", below, ", but ", name, "[", j, ", ", i, "] = ", above);
        }
    }
}

[[noreturn]] void refuse_limits(Index k, Part part, std::size_t i, double lower, double upper) {
    reject("stage ", k, ": no value satisfies the limits of ", name_of(part), "[", i, "], from ",
           lower, " to ", upper);
}

}  // namespace

StackedQp::StackedQp(std::span<const solver_arrow_stage> stages)
    : layout_(stages),
      c_(layout_.P.cols),
      b_(layout_.A.rows),
      lower_(layout_.P.cols + layout_.G.rows, -kInfinity),
      upper_(lower_.size(), kInfinity) {
    for (const StageLayout& stage : layout_.stages) {
        std::fill_n(lower_.data() + stage.s, stage.ns, 0);
        const std::vector<double> zeros(stage.nv * stage.nv);
        input_weights_.push_back({zeros, zeros});
        rates_.resize(std::max(rates_.size(), 4 * zeros.size()));
    }
    const StageLayout& first = layout_.stages[0];
    for (Index j = first.v; j < first.u; ++j) lower_[j] = upper_[j] = 0;
    find_ways();
}

void StackedQp::find_ways() {
    std::vector<Scatter::Move> moves;
    const auto add = [&](int matrix, Index from, Index row, Index col) {
        const Place to =
            feed_ ? feed_->place(matrix, row, col) : find_entry(layout_.matrix(matrix), row, col);
        moves.push_back({static_cast<Place>(from), to});
    };
    const auto add_block = [&](int matrix, Index top, Index left, Index rows, Index cols) {
        for (Index at = 0; at < rows * cols; ++at)
            add(matrix, at, top + at % rows, left + at / rows);
    };
    const auto done = [&] { return Scatter(std::exchange(moves, {})); };
    // The lower triangle stands for both.
    const auto symmetric = [&](Index first, Index n) {
        for (Index j = 0; j < n; ++j) {
            for (Index i = j; i < n; ++i) add(0, i + j * n, first + i, first + j);
            for (Index i = j + 1; i < n; ++i) add(0, i + j * n, first + j, first + i);
        }
        return done();
    };
    ways_.resize(layout_.stages.size());
    for (Index k = 0; k <= layout_.horizon(); ++k) {
        const StageLayout& stage = layout_.stages[k];
        const Index next = k < layout_.horizon() ? layout_.stages[k + 1].nx : 0;
        Ways& ways = ways_[k];
        const auto dynamics = [&](Index left, Index cols) {
            return add_block(1, stage.equality, left, next, cols), done();
        };
        const auto rows = [&](Index left, Index cols) {
            add_block(2, stage.first_row, left, stage.rows, cols);
            for (Index t = 0; t < std::ssize(stage.twinned); ++t) {
                for (Index j = 0; j < cols; ++j)
                    add(2, stage.twinned[t] + j * stage.rows, stage.first_row + stage.rows + t,
                        left + j);
            }
            return done();
        };
        ways.A = dynamics(stage.x, stage.nx);
        ways.B = dynamics(stage.u, stage.nu);
        ways.C = rows(stage.x, stage.nx);
        ways.D = rows(stage.u, stage.nu);
        ways.Q = symmetric(stage.x, stage.nx);
        ways.R = symmetric(stage.u, stage.nu);
        ways.rates = symmetric(stage.v, 2 * stage.nv);
        add_block(0, stage.x, stage.u, stage.nx, stage.nu);
        for (Index at = 0; at < stage.nx * stage.nu; ++at)
            add(0, at, stage.u + at / stage.nx, stage.x + at % stage.nx);
        ways.S = done();
        for (Index i = 0; i < stage.ns; ++i) add(0, i, stage.s + i, stage.s + i);
        ways.l2 = done();
    }
    ways_lead_to_ = feed_ ? feed_->layout() : 0;
}

void StackedQp::write(int matrix, const Scatter& way, const double* block) {
    if (!block) return;
    if (!feed_) return way(block, layout_.matrix(matrix).value.data());
    // New kinds of limits make the solver set up again.
    if (ways_lead_to_ != feed_->layout()) find_ways();
    feed_->write(matrix, way, block);
}

void StackedQp::set_dynamics(Index k, const double* A, const double* B, const double* d) {
    const StageLayout& stage = layout_.stage_with_dynamics(k);
    const Index next = layout_.stages[k + 1].nx;
    check_finite(k, "A", A, next, stage.nx);
    check_finite(k, "B", B, next, stage.nu);
    check_finite(k, "d", d, next);
    write(1, ways_[k].A, A);
    write(1, ways_[k].B, B);
    for (Index i = 0; d && i < next; ++i) b_[stage.equality + i] = -d[i];
    changed_.b |= d != nullptr;
}

void StackedQp::set_cost(Index k, const double* Q, const double* S, const double* R,
                         const double* q, const double* r) {
    const StageLayout& stage = layout_.stage(k);
    const Index nx = stage.nx, nu = stage.nu;
    check_symmetric(k, "Q", Q, nx);
    check_finite(k, "S", S, nx, nu);
    check_symmetric(k, "R", R, nu);
    check_finite(k, "q", q, nx);
    check_finite(k, "r", r, nu);
    write(0, ways_[k].Q, Q);
    write(0, ways_[k].S, S);
    if (R && stage.nv > 0) {
        std::copy_n(R, nu * nu, input_weights_[k].R.data());
        add_input_weights(k);
    } else {
        write(0, ways_[k].R, R);
    }
    if (q) std::copy_n(q, nx, c_.data() + stage.x);
    if (r) std::copy_n(r, nu, c_.data() + stage.u);
    changed_.c |= q || r;
}

void StackedQp::set_rate_cost(Index k, const double* R_du) {
    const StageLayout& stage = layout_.stage(k);
    if (!R_du || stage.nu == 0) return;
    if (stage.nv == 0) reject("stage ", k, ": R_du is given, but has_rates is not set");
    check_symmetric(k, "R_du", R_du, stage.nu);
    std::copy_n(R_du, stage.nu * stage.nu, input_weights_[k].R_du.data());
    add_input_weights(k);
}

/// The block of (v, u) is [R_du, −R_du; −R_du, R + R_du].
void StackedQp::add_input_weights(Index k) {
    const auto& [R, R_du] = input_weights_[k];
    const Index nu = layout_.stages[k].nu;
    for (Index j = 0; j < nu; ++j) {
        double *const of_v = rates_.data() + 2 * nu * j, *const of_u = of_v + 2 * nu * nu;
        for (Index i = 0; i < nu; ++i) {
            const Index lower = std::max(i, j) + std::min(i, j) * nu;
            of_v[i] = R_du[lower];
            of_v[nu + i] = -R_du[lower];
            of_u[nu + i] = R[lower] + R_du[lower];
        }
    }
    write(0, ways_[k].rates, rates_.data());
}

void StackedQp::set_slack_cost(Index k, const double* l1, const double* l2) {
    const StageLayout& stage = layout_.stage(k);
    check_finite(k, "l1", l1, stage.ns);
    check_finite(k, "l2", l2, stage.ns);
    for (Index i = 0; l2 && i < stage.ns; ++i) {
        if (l2[i] < 0) reject("stage ", k, ": l2[", i, "] = ", l2[i], " is negative");
    }
    if (l1) std::copy_n(l1, stage.ns, c_.data() + stage.s);
    changed_.c |= l1 != nullptr;
    write(0, ways_[k].l2, l2);
}

void StackedQp::set_rows(Index k, const double* C, const double* D) {
    const StageLayout& stage = layout_.stage(k);
    check_finite(k, "C", C, stage.rows, stage.nx);
    check_finite(k, "D", D, stage.rows, stage.nu);
    write(2, ways_[k].C, C);
    write(2, ways_[k].D, D);
    // The plan multiplies by these to give the values of the rows.
    const auto keep = [&](const double* block, Index first, Index cols) {
        for (Index j = 0; block && j < cols; ++j) {
            std::copy_n(block + j * stage.rows, stage.rows,
                        layout_.G.value.data() + layout_.G.start[first + j]);
        }
    };
    keep(C, stage.x, stage.nx);
    keep(D, stage.u, stage.nu);
}

void StackedQp::set_limits(Index k, Part part, const double* lower, const double* upper) {
    const std::span<const Places> places = layout_.stage(k).places_of(part);
    for (std::size_t i = 0; i < places.size(); ++i) {
        const auto [below, above] = places[i];
        const double l = lower ? lower[i] : lower_[below], u = upper ? upper[i] : upper_[above];
        const bool is_soft = below != above;
        if (l < kInfiniteFrom && u > -kInfiniteFrom && (l <= u || is_soft)) [[likely]]
            continue;
        refuse_limits(k, part, i, l, u);
    }
    for (std::size_t i = 0; lower && i < places.size(); ++i) lower_[places[i][0]] = lower[i];
    for (std::size_t i = 0; upper && i < places.size(); ++i) upper_[places[i][1]] = upper[i];
    changed_.limits = true;
}

void StackedQp::set_initial(const double* x0, const double* u_prev) {
    const StageLayout& first = layout_.stages[0];
    check_finite(0, "x0", x0, first.nx);
    check_finite(0, "u_prev", u_prev, first.nv);
    for (Index i = 0; u_prev && i < first.nv; ++i) {
        if (std::abs(u_prev[i]) >= kInfiniteFrom) reject("stage 0: u_prev[", i, "] is infinite");
    }
    set_limits(0, SOLVER_ARROW_STATES, x0, x0);
    for (Index i = 0; u_prev && i < first.nv; ++i) {
        lower_[first.v + i] = upper_[first.v + i] = u_prev[i];
    }
}

DataView StackedQp::vectors() const {
    const std::span<const double> lower = lower_, upper = upper_;
    const std::size_t n = c_.size();
    return {{}, {}, {}, c_, b_, lower.subspan(n), upper.subspan(n), lower.first(n), upper.first(n)};
}

DataView StackedQp::whole() const {
    DataView view = vectors();
    const DataView matrices =
        feed_ ? feed_->data() : DataView{layout_.P.view(), layout_.A.view(), layout_.G.view()};
    view.P = matrices.P;
    view.A = matrices.A;
    view.G = matrices.G;
    return view;
}

void StackedQp::attach(Solver& solver) {
    feed_.emplace(solver);
    changed_ = {};
    find_ways();
}

void StackedQp::send() {
    DataView view = vectors();
    if (!changed_.c) view.c.reset();
    if (!changed_.b) view.b.reset();
    if (!changed_.limits) view.h_l = view.h_u = view.x_l = view.x_u = std::nullopt;
    feed_->update(view);
    changed_ = {};
}

}  // namespace solver_arrow::c
