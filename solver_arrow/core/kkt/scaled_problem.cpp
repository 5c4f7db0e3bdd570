#include "kkt/scaled_problem.hpp"

#include <algorithm>
#include <cmath>

namespace solver_arrow {

ScaledProblem::ScaledProblem(const Problem& qp, const Reduction& reduction, const KktMatrix& matrix,
                             const Settings& settings)
    : scale(matrix.scale),
      inverse_scale(matrix.inverse_scale),
      cost_diagonal(matrix.diagonal),
      settings_(settings),
      parts_(matrix),
      from_fixed_(reduction.node_of.size()) {
    for (Buffer* zeros : {&is_variable, &is_inequality, &target, &bound[0], &bound[1], &has_side[0],
                          &has_side[1]}) {
        zeros->resize(slots());
    }
    const Index n = qp.n(), first_of_G = n + qp.p();
    variables_.reserve(n);
    equalities_.reserve(qp.p());
    inequalities_.reserve(qp.m());
    for (std::size_t node = 0; node < reduction.nodes.size(); ++node) {
        const Index slot = matrix.factorization.layout().slot_of[node],
                    source = reduction.source_of[node];
        is_variable[slot] = source < n;
        is_inequality[slot] = reduction.nodes[node] == Node::inequality;
        if (source >= n && matrix.pattern().length(node) == 0)
            constant_rows_.push_back({slot, source});
        if (source < n) {
            variables_.push_back({slot, source});
        } else if (source < first_of_G) {
            equalities_.push_back({slot, source - n});
        } else {
            (is_inequality[slot] > 0 ? inequalities_ : pinned_)
                .push_back({slot, source - first_of_G});
        }
    }
    for (Index j = 0; j < n; ++j) {
        if (reduction.node_of[j] < 0) fixed_.push_back(j);
    }
}

void ScaledProblem::fold_fixed(const Problem& qp, const std::vector<double>& values) {
    std::ranges::fill(from_fixed_, 0);
    for (Index j : fixed_) {
        for (const auto& [m, first] : qp.stacked()) {
            for (Index k = m->start[j]; k < m->start[j + 1]; ++k) {
                from_fixed_[first + m->index[k]] += m->value[k] * values[j];
            }
        }
    }
}

void ScaledProblem::load_vectors(const Problem& qp) {
    fold_fixed(qp, qp.x_l);
    fixed_quadratic = fixed_linear = 0;
    double largest = 0;
    for (Index j : fixed_) {
        fixed_quadratic += qp.x_l[j] * from_fixed_[j];
        fixed_linear += qp.x_l[j] * qp.c[j];
        largest = std::max(largest, std::abs(qp.x_l[j]));
    }

    int count = 0;
    const auto set_side = [&](int side, Index slot, double value) {
        const bool finite = value < kInfinity;
        bound[side][slot] = finite ? value : 0;
        has_side[side][slot] = finite;
        count += finite;
    };
    const double *in_A = from_fixed_.data() + qp.n(), *in_G = in_A + qp.p();
    for (const auto [slot, j] : variables_) {
        target[slot] = -(qp.c[j] + from_fixed_[j]) * scale[slot];
        set_side(0, slot, -qp.x_l[j] * inverse_scale[slot]);
        set_side(1, slot, qp.x_u[j] * inverse_scale[slot]);
    }
    for (const auto [slot, i] : inequalities_) {
        set_side(0, slot, (in_G[i] - qp.h_l[i]) * scale[slot]);
        set_side(1, slot, (qp.h_u[i] - in_G[i]) * scale[slot]);
    }
    const auto set_targets = [&](const std::vector<Link>& rows, const std::vector<double>& b,
                                 const double* known) {
        for (const auto [slot, i] : rows) {
            target[slot] = (b[i] - known[i]) * scale[slot];
            largest = std::max(largest, std::abs(b[i]));
        }
    };
    set_targets(equalities_, qp.b, in_A);
    set_targets(pinned_, qp.h_u, in_G);
    sides = count;
    primal_scale = largest;
    // A row of fixed variables alone, such as a limit on the initial state, is met or not. If it is
    // within the tolerance it counts as met exactly, since no multiplier could mend it.
    for (const auto [slot, source] : constant_rows_) {
        const double allowed =
            (settings_.eps_abs + floor_share(settings_) * std::abs(from_fixed_[source])) *
            scale[slot];
        if (std::abs(target[slot]) <= allowed) target[slot] = 0;
        for (Buffer& room : bound) {
            if (room[slot] < 0 && room[slot] >= -allowed) room[slot] = 0;
        }
    }
    parts_.magnify(*this, settings_.eps_abs);
}

void ScaledProblem::unscale(const Problem& qp, const double* unknowns, const double* net,
                            Point& point) const {
    const auto shrunk = [&](double value, Index slot) {
        return parts_.is_magnified() ? value / parts_.magnification(slot) : value;
    };
    std::ranges::fill(point.z, 0);
    for (Index j : fixed_) point.x[j] = qp.x_l[j];
    for (const auto& [links, part] : parts_of(point)) {
        for (const auto [slot, i] : *links) (*part)[i] = shrunk(unknowns[slot] * scale[slot], slot);
    }
    for (const auto [slot, j] : variables_)
        point.z_box[j] = shrunk(net[slot] * inverse_scale[slot], slot);
}

void ScaledProblem::unscale_ray(const double* unknowns, bool of_variables, Point& ray) const {
    Index largest = 0;
    const auto size = [&](Index slot) {
        return (is_variable[slot] > 0) == of_variables ? std::abs(unknowns[slot]) : 0;
    };
    for (Index slot = 0; slot < slots(); ++slot)
        largest = size(slot) > size(largest) ? slot : largest;
    for (auto* part : {&ray.x, &ray.y, &ray.z, &ray.z_box}) std::ranges::fill(*part, 0);
    for (const auto& [links, part] : parts_of(ray)) {
        for (const auto [slot, i] : *links) {
            const bool counts = size(slot) > 0 && (!parts_.is_magnified() ||
                                                   parts_.part_of(slot) == parts_.part_of(largest));
            (*part)[i] = counts ? unknowns[slot] * scale[slot] : 0;
        }
    }
}

void ScaledProblem::scale_guess(const WarmStart& guess, double* unknowns, double* net) const {
    std::fill_n(unknowns, slots(), 0);
    std::fill_n(net, slots(), 0);
    const auto take = [&](const std::vector<Link>& links,
                          std::optional<std::span<const double>> part, const Buffer& factor,
                          double* to) {
        if (!part) return;
        for (const auto [slot, i] : links) to[slot] = (*part)[i] * factor[slot];
    };
    take(variables_, guess.x, inverse_scale, unknowns);
    take(equalities_, guess.y, inverse_scale, unknowns);
    take(pinned_, guess.z, inverse_scale, unknowns);
    take(inequalities_, guess.z, inverse_scale, unknowns);
    take(inequalities_, guess.z, inverse_scale, net);
    take(variables_, guess.z_box, scale, net);
    if (!parts_.is_magnified()) return;
    for (Index slot = 0; slot < slots(); ++slot) {
        unknowns[slot] *= parts_.magnification(slot);
        net[slot] *= parts_.magnification(slot);
    }
}

void ScaledProblem::unscale_sides(const double* sides, std::span<int> of_rows,
                                  std::span<int> of_variables) const {
    std::ranges::fill(of_rows, 0);
    std::ranges::fill(of_variables, 1);
    for (const auto [slot, i] : pinned_) of_rows[i] = 1;
    for (const auto [slot, i] : inequalities_) of_rows[i] = static_cast<int>(sides[slot]);
    for (const auto [slot, j] : variables_) of_variables[j] = static_cast<int>(sides[slot]);
}

void ScaledProblem::scale_right(const Problem& qp, const Point& right, double* of_equations,
                                double* values) {
    fold_fixed(qp, right.z_box);
    const auto first_rows = std::array{0, qp.n(), qp.n() + qp.p(), qp.n() + qp.p()};
    auto first = first_rows.begin();
    for (const auto& [links, part] : parts_of(right)) {
        for (const auto [slot, i] : *links) {
            of_equations[slot] =
                ((*part)[i] - from_fixed_[*first + i]) * scale[slot] * parts_.magnification(slot);
        }
        ++first;
    }
    for (const auto [slot, j] : variables_)
        values[slot] = right.z_box[j] * inverse_scale[slot] * parts_.magnification(slot);
}

void ScaledProblem::complete_change(const Problem& qp, const Point& right, Point& change) const {
    for (Index j : fixed_) change.x[j] = right.z_box[j];
    for (Index j : fixed_) {
        change.z_box[j] = right.x[j];
        for (const auto& [m, part] :
             {std::pair{&qp.P, &change.x}, {&qp.A, &change.y}, {&qp.G, &change.z}}) {
            for (Index k = m->start[j]; k < m->start[j + 1]; ++k)
                change.z_box[j] -= m->value[k] * (*part)[m->index[k]];
        }
    }
}

}  // namespace solver_arrow
