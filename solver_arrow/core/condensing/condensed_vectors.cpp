// The vectors of the condensed problem, and the way between its points and the full problem's.
//
// In a window, StagesView::inverse is one over the scale. In the rows of the dynamics it is π over
// the scale, so it turns a right side into what that adds to the next state.
#include <numeric>
#include <ranges>
#include <utility>

#include "condensing/condensed_qp.hpp"

namespace solver_arrow {

double CondensedQp::bound_of(Index slot, int side) const {
    const bool is_variable = scaled_.is_variable[slot] > 0;
    const double unit = (is_variable ? scaled_.scale : scaled_.inverse_scale)[slot];
    if (!is_variable && scaled_.is_inequality[slot] == 0) return scaled_.target[slot] * unit;
    const double bound =
        scaled_.has_bound[side][slot] > 0 ? scaled_.bound[side][slot] * unit : kInfinity;
    return side == 0 ? -bound : bound;
}

bool CondensedQp::form_vectors() {
    const auto has_bounds = [&](Index slot) { return is_bounded(slot); };
    if (std::ranges::any_of(free_states_, has_bounds)) return false;
    Problem& qp = problem;
    const double *const target = scaled_.target.data(), *const inverse = view_.inverse;
    for (Index k = 0; k <= view_.last; ++k) {
        const Stage& stage = view_.stages[k];
        double *const c = window(c_, k), *const b = window(b_, k + 1);
        for (Index i = stage.carried; i < stage.size; ++i)
            c[i] = -target[stage.window + i] * inverse[stage.window + i];
        for (Index i = 0; i < stage.next; ++i)
            b[i] = target[stage.multipliers + i] * inverse[stage.multipliers + i];
    }

    std::ranges::copy(b_, w_.begin());
    for (const auto& [stages, variables, limits, equalities] : groups_) {
        kernels_.one.simulate(view_, stages.begin, stages.end, window(w_, stages.begin), 0);
        for (Index i = 0; i < equalities.size(); ++i)
            qp.b[equalities.begin + i] = std::exchange(window(w_, stages.end)[i], 0);
    }
    std::ranges::copy(c_, g_.begin());
    for (const auto& [stages, variables, limits, equalities] : groups_ | std::views::reverse) {
        kernels_.one.pull_back(view_, stages.begin, stages.end, window(w_, stages.begin),
                               window(g_, stages.begin), 0);
        for (Index j = variables.begin; j < variables.end; ++j) {
            const auto [slot, stage, at, is_copy] = variables_[j];
            qp.c[j] = std::exchange(g_[at], 0);
            qp.x_l[j] = is_copy ? -kInfinity : bound_of(slot, 0);
            qp.x_u[j] = is_copy ? kInfinity : bound_of(slot, 1);
        }
    }
    for (Index j = std::ssize(variables_); j < qp.n(); ++j) {
        const Index slot = slacks_[j - variables_.size()];
        qp.c[j] = -target[slot] * scaled_.inverse_scale[slot];
        qp.x_l[j] = bound_of(slot, 0);
        qp.x_u[j] = bound_of(slot, 1);
    }
    for (Index i = 0; i < qp.m(); ++i) {
        const double offset = value_of(limits_[i], w_.data());
        qp.h_l[i] = bound_of(limits_[i].slot, 0) - offset;
        qp.h_u[i] = bound_of(limits_[i].slot, 1) - offset;
        if (qp.h_l[i] == -kInfinity && qp.h_u[i] == kInfinity) return false;
    }
    return true;
}

double CondensedQp::largest_offset() const {
    double largest = 0;
    for (std::size_t i = 0; i < b_.size(); ++i) largest = std::max(largest, std::abs(w_[i]));
    return largest;
}

/// The two sweeps are adjoint, so w₀ᵀ(H w₀ + c) is bᵀg.
double CondensedQp::objective_offset() const {
    const double twice = std::inner_product(b_.begin(), b_.end(), g_.begin(), 0.0) +
                         std::inner_product(c_.begin(), c_.end(), w_.begin(), 0.0);
    return (twice + scaled_.fixed_quadratic) / 2 + scaled_.fixed_linear;
}

void CondensedQp::reduce(const double* unknowns, const double* net, Point& point) const {
    const Buffer &scale = scaled_.scale, &inverse = scaled_.inverse_scale;
    for (Index j = 0; j < problem.n(); ++j) {
        const bool is_slack = j >= std::ssize(variables_);
        const Index slot = is_slack ? slacks_[j - variables_.size()] : variables_[j].slot;
        point.x[j] = unknowns[slot] * scale[slot];
        point.z_box[j] = is_slack || !variables_[j].is_copy ? net[slot] * inverse[slot] : 0;
    }
    for (const auto& [stages, variables, limits, equalities] : groups_) {
        const Index first = view_.stages[stages.end - 1].multipliers;
        for (Index i = 0; i < equalities.size(); ++i)
            point.y[equalities.begin + i] = unknowns[first + i] * view_.factor[first + i];
    }
    for (Index i = 0; i < problem.m(); ++i) {
        const Index slot = limits_[i].slot;
        point.z[i] =
            slot < view_.first_bundled ? net[slot] * inverse[slot] : unknowns[slot] * scale[slot];
    }
}

void CondensedQp::expand(const Point& point, bool is_direction, double* unknowns, double* net) {
    if (is_direction) {
        std::fill_n(w_.begin(), b_.size(), 0);
        std::fill_n(g_.begin(), c_.size(), 0);
    } else {
        std::ranges::copy(b_, w_.begin());
        std::ranges::copy(c_, g_.begin());
    }
    for (const auto& [stages, variables, limits, equalities] : groups_) {
        for (Index j = variables.begin; j < variables.end; ++j) w_[variables_[j].at] = point.x[j];
        kernels_.one.simulate(view_, stages.begin, stages.end, window(w_, stages.begin), 0);
        for (Index i = 0; i < equalities.size(); ++i)
            residual_.y[equalities.begin + i] =
                window(w_, stages.end)[i] - point.x[variables.end + i];
    }

    const Buffer &scale = scaled_.scale, &inverse = scaled_.inverse_scale;
    std::fill_n(net, scaled_.slots(), 0);
    for (Index j = 0; j < std::ssize(variables_); ++j)
        net[variables_[j].slot] += point.z_box[j] * scale[variables_[j].slot];
    for (Index j = std::ssize(variables_); j < problem.n(); ++j) {
        const Index slot = slacks_[j - variables_.size()];
        unknowns[slot] = point.x[j] * inverse[slot];
        net[slot] = point.z_box[j] * scale[slot];
    }
    for (Index i = 0; i < problem.m(); ++i) {
        const auto [slot, terms] = limits_[i];
        for (Index t = terms.begin; t < terms.end; ++t)
            g_[terms_[t].at] += *terms_[t].value * point.z[i];
        if (slot < view_.first_bundled) {
            net[slot] = point.z[i] * scale[slot];
        } else {
            unknowns[slot] = point.z[i] * inverse[slot];
            net[slot] = scaled_.is_inequality[slot] * unknowns[slot];
        }
    }
    // The g of a state is minus its costate.
    for (const auto& [stages, variables, limits, equalities] : groups_ | std::views::reverse) {
        for (Index i = 0; i < equalities.size(); ++i) {
            const double y = point.y[equalities.begin + i];
            residual_.x[variables.end + i] -= y;
            window(g_, stages.end)[i] = -y;
        }
        kernels_.one.pull_back(view_, stages.begin, stages.end, window(w_, stages.begin),
                               window(g_, stages.begin), 0);
        for (Index j = variables.begin; j < variables.end; ++j)
            residual_.x[j] = -g_[variables_[j].at] - point.z_box[j];
    }
    for (Index k = 0; k <= view_.last; ++k) {
        const Stage& stage = view_.stages[k];
        const double *const w = window(w_, k), *const g = window(g_, k + 1);
        for (Index i = stage.carried; i < stage.size; ++i)
            unknowns[stage.window + i] = w[i] * view_.inverse[stage.window + i];
        for (Index i = 0; i < stage.next; ++i)
            unknowns[stage.multipliers + i] = -g[i] * view_.inverse[stage.multipliers + i];
    }
}

const Point& CondensedQp::residual(const Point& point) {
    const SparseMatrix& G = problem.G;
    for (Index i = 0; i < problem.m(); ++i) {
        const Limit& limit = limits_[i];
        residual_.z[i] =
            point.z[i] == 0 ? 0 : bound_of(limit.slot, point.z[i] > 0) - value_of(limit, w_.data());
    }
    for (Index j = std::ssize(variables_); j < problem.n(); ++j) {
        for (Index k = G.start[j]; k < G.start[j + 1]; ++k)
            residual_.z[G.index[k]] -= point.z[G.index[k]] == 0 ? 0 : G.value[k] * point.x[j];
    }
    return residual_;
}

}  // namespace solver_arrow
