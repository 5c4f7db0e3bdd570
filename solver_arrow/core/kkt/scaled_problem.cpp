#include "kkt/scaled_problem.hpp"

#include <algorithm>
#include <cmath>

namespace solver_arrow {

ScaledProblem::ScaledProblem(const Problem& qp, const Reduction& reduction, const KktMatrix& matrix)
    : scale(matrix.scale),
      inverse_scale(matrix.inverse_scale),
      cost_diagonal(matrix.diagonal),
      source_at(scale.size(), -1),
      from_fixed_(reduction.node_of.size()) {
    const Layout& layout = matrix.factorization.layout();
    for (Buffer* zeros : {&is_variable, &is_inequality, &target, &bound[0], &bound[1], &has_side[0],
                          &has_side[1]}) {
        zeros->resize(slots());
    }
    for (std::size_t node = 0; node < reduction.nodes.size(); ++node) {
        const Index slot = layout.slot_of[node];
        source_at[slot] = reduction.source_of[node];
        is_variable[slot] = reduction.nodes[node] == Node::variable;
        is_inequality[slot] = reduction.nodes[node] == Node::inequality;
    }
    for (Index j = 0; j < qp.n(); ++j) {
        if (reduction.node_of[j] < 0) fixed_.push_back(j);
    }
}

void ScaledProblem::load_vectors(const Problem& qp) {
    const Index n = qp.n(), first_of_G = n + qp.p();
    std::ranges::fill(from_fixed_, 0);
    for (Index j : fixed_) {
        for (const auto& [m, first] : qp.stacked()) {
            for (Index k = m->start[j]; k < m->start[j + 1]; ++k) {
                from_fixed_[first + m->index[k]] += m->value[k] * qp.x_l[j];
            }
        }
    }
    fixed_quadratic = fixed_linear = primal_scale = 0;
    for (Index j : fixed_) {
        fixed_quadratic += qp.x_l[j] * from_fixed_[j];
        fixed_linear += qp.x_l[j] * qp.c[j];
        primal_scale = std::max(primal_scale, std::abs(qp.x_l[j]));
    }

    sides = 0;
    const auto set_side = [&](int side, Index slot, double value) {
        const bool finite = value < kInfinity;
        bound[side][slot] = finite ? value : 0;
        has_side[side][slot] = finite;
        sides += finite;
    };
    for (Index slot = 0; slot < slots(); ++slot) {
        const Index source = source_at[slot];
        if (source < 0) continue;
        const double known = from_fixed_[source];
        if (source < n) {
            target[slot] = -(qp.c[source] + known) * scale[slot];
            set_side(0, slot, -qp.x_l[source] * inverse_scale[slot]);
            set_side(1, slot, qp.x_u[source] * inverse_scale[slot]);
        } else if (is_inequality[slot] > 0) {
            set_side(0, slot, (known - qp.h_l[source - first_of_G]) * scale[slot]);
            set_side(1, slot, (qp.h_u[source - first_of_G] - known) * scale[slot]);
        } else {
            const double b = source < first_of_G ? qp.b[source - n] : qp.h_u[source - first_of_G];
            target[slot] = (b - known) * scale[slot];
            primal_scale = std::max(primal_scale, std::abs(b));
        }
    }
}

void ScaledProblem::unscale(const Problem& qp, const double* unknowns, const double* net,
                            bool direction, Point& point) const {
    const Index n = qp.n(), first_of_G = n + qp.p();
    std::ranges::fill(point.z, 0);
    for (Index j : fixed_) point.x[j] = direction ? 0 : qp.x_l[j];
    for (Index slot = 0; slot < slots(); ++slot) {
        const Index source = source_at[slot];
        const double value = unknowns[slot] * scale[slot];
        if (source >= first_of_G) {
            point.z[source - first_of_G] = value;
        } else if (source >= n) {
            point.y[source - n] = value;
        } else if (source >= 0) {
            point.x[source] = value;
            point.z_box[source] = net[slot] * inverse_scale[slot];
        }
    }
}

void ScaledProblem::scale_guess(const Problem& qp, const WarmStart& guess, double* unknowns,
                                double* net) const {
    const Index n = qp.n(), first_of_G = n + qp.p();
    const auto entry = [](const auto& part, Index i) { return part ? (*part)[i] : 0; };
    for (Index slot = 0; slot < slots(); ++slot) {
        const Index source = source_at[slot];
        unknowns[slot] = net[slot] = 0;
        if (source >= first_of_G) {
            unknowns[slot] = entry(guess.z, source - first_of_G) * inverse_scale[slot];
            net[slot] = is_inequality[slot] * unknowns[slot];
        } else if (source >= n) {
            unknowns[slot] = entry(guess.y, source - n) * inverse_scale[slot];
        } else if (source >= 0) {
            unknowns[slot] = guess.x[source] * inverse_scale[slot];
            net[slot] = entry(guess.z_box, source) * scale[slot];
        }
    }
}

}  // namespace solver_arrow
