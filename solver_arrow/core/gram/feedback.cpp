#include "gram/feedback.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace solver_arrow::gram {
namespace {

/// A pivot that is less than this share of its terms is rounding.
constexpr double kLeastPivot = 1e-13;

/// The cost that the variables eliminated so far leave to the others: a dense matrix over those
/// few that they touch.
class Front {
public:
    explicit Front(int width) : width(width), terms(width), matrix_(width * width), unused_(width) {
        std::iota(unused_.begin(), unused_.end(), 0);
    }

    int slot(Index variable) {
        auto found = std::ranges::lower_bound(slots, std::pair(variable, 0));
        if (found == slots.end() || found->first != variable) {
            found = slots.emplace(found, variable, unused_.back());
            unused_.pop_back();
        }
        return found->second;
    }

    /// Moves a variable's row to `to`, and frees its slot.
    void take(Index variable, double* to) {
        const int own = slot(variable);
        std::copy_n(row(own), width, to);
        std::fill_n(row(own), width, 0.0);
        for (int other = 0; other < width; ++other) row(other)[own] = 0;
        std::erase(slots, std::pair(variable, own));
        unused_.push_back(own);
        terms[own] = 0;
    }

    double* row(int slot) { return matrix_.data() + slot * width; }

    const int width;
    std::vector<std::pair<Index, int>> slots;  ///< Of each variable, in their order.
    std::vector<double> terms;  ///< The size of all that has gone into each diagonal entry.

private:
    Buffer matrix_;
    std::vector<int> unused_;
};

}  // namespace

Feedback::Feedback(const Problem& qp, const Roles& roles, const Kernel& kernel) : kernel_(kernel) {
    const SparseRows equalities = SparseRows::of(qp.A);
    std::vector<Index> rank(qp.n()), equality_of(qp.n(), -1);
    std::iota(rank.begin(), rank.end(), 0);
    for (const auto& outside : {roles.start, roles.slacks}) {
        for (Index j : outside) rank[j] = -1;
    }
    for (Index row = 0; row < qp.p(); ++row) {
        Index last = -1;
        equalities.for_each(row, [&](Index j, double) { last = std::max(last, rank[j]); });
        equality_of.at(last) = row;
    }
    const auto for_each_weight = [&](Index j, auto visit) {
        for (Index k = qp.P.start[j]; k < qp.P.start[j + 1]; ++k) {
            if (rank[qp.P.index[k]] <= j) visit(qp.P.index[k], qp.P.value[k]);
        }
    };

    int live = 0, most_live = 0;
    std::vector<char> is_live(qp.n());
    for (Index j = qp.n() - 1; j >= 0; --j) {
        if (rank[j] < 0) continue;
        const auto touch = [&](Index i, double) { live += !std::exchange(is_live[i], 1); };
        touch(j, 0);
        for_each_weight(j, touch);
        if (equality_of[j] >= 0) equalities.for_each(equality_of[j], touch);
        most_live = std::max(most_live, live--);
    }

    Front front(kernel.padded(most_live));
    Buffer pair(2 * front.width);
    double *const p = pair.data(), *const law = p + front.width;
    for (Index j = qp.n() - 1; j >= 0; --j) {
        if (rank[j] < 0) continue;
        const int own = front.slot(j);
        for_each_weight(j, [&](Index i, double weight) {
            front.row(own)[front.slot(i)] += weight;
            if (i == j) front.terms[own] += std::abs(weight);
        });
        Step step{j, equality_of[j], 0, 0};
        std::fill_n(law, front.width, 0.0);
        if (step.equality >= 0) {
            equalities.for_each(step.equality, [&](Index i, double a) { law[front.slot(i)] = a; });
        }
        const double terms = front.terms[own];
        front.take(j, p);
        step.pivot = p[own];
        if (step.equality < 0) {
            inputs_.push_back(j);
            if (std::all_of(p, law, [](double entry) { return entry == 0; })) {
                idle_.push_back(j);
                p[own] = step.pivot = 1;
            } else if (!(step.pivot > kLeastPivot * terms)) {
                throw Unsuitable("its cost is not strictly convex in the inputs: give R a weight");
            }
            std::copy_n(p, front.width, law);
        }
        step.coefficient = std::exchange(law[own], 0);
        p[own] = 0;
        for (const auto& [variable, s] : front.slots) {
            law[s] /= step.coefficient;
            law_.add(variable, law[s]);
            if (step.equality >= 0) coupling_.add(variable, p[s]);
            front.terms[s] += std::abs(law[s] * p[s]) + law[s] * law[s] * std::abs(step.pivot);
            p[s] -= step.pivot / 2 * law[s];
        }
        // With this p, the substitution takes law pᵀ + p lawᵀ from the cost.
        for (int s = 0; s < front.width; ++s) {
            const double factors[] = {law[s], p[s]};
            if (law[s] != 0 || p[s] != 0)
                kernel.subtract_rows(front.row(s), front.row(s), p, front.width, nullptr, factors,
                                     2);
        }
        law_.end_row();
        coupling_.end_row();
        steps_.push_back(step);
    }
    std::ranges::reverse(inputs_);
}

void Feedback::solve(std::span<double> c, std::span<const double> b, std::span<double> x,
                     std::span<double> y, const std::function<void(Index)>& adjust) const {
    const Index count = Index(steps_.size());
    for (Index k = 0; k < count; ++k) {
        const auto [j, equality, pivot, coefficient] = steps_[k];
        x[j] = (equality < 0 ? -c[j] : b[equality]) / coefficient;
        if (equality >= 0) coupling_.add_to(c.data(), x[j], k);
        law_.add_to(c.data(), -(equality < 0 ? c[j] : c[j] + pivot * x[j]), k);
    }
    for (Index k = count - 1; k >= 0; --k) {
        const auto [j, equality, pivot, coefficient] = steps_[k];
        x[j] -= law_.dot(k, x.data());
        if (adjust) adjust(j);
        if (equality >= 0 && !y.empty())
            y[equality] = -(c[j] + pivot * x[j] + coupling_.dot(k, x.data())) / coefficient;
    }
}

void Feedback::propagate(Buffer& table, int width) const {
    for (Index k = Index(steps_.size()) - 1; k >= 0; --k) {
        double* const row = table.data() + std::size_t(steps_[k].variable) * width;
        if (steps_[k].equality < 0) {
            const double scale = 1 / std::sqrt(steps_[k].pivot);
            for (int i = 0; i < width; ++i) row[i] *= scale;
        }
        kernel_.subtract_rows(row, row, table.data(), width, law_.index.data() + law_.start[k],
                              law_.value.data() + law_.start[k], law_.length(k));
    }
}

}  // namespace solver_arrow::gram
