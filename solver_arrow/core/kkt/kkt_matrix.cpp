#include "kkt/kkt_matrix.hpp"

#include <algorithm>
#include <cmath>

#include "kernels/dispatch.hpp"
#include "support/power_of_two.hpp"

namespace solver_arrow {
namespace {

constexpr double kLargestExponent = 200;

}  // namespace

KktMatrix::KktMatrix(Model& model, Isa isa)
    : model_(model),
      reduction_(model.pattern.reduction),
      passes_(built_for<ScalingPasses>(isa)),
      pattern_(model.pattern),
      backend_(model.backend()),
      layout_(backend_.layout()),
      matching_(layout_.slots()) {
    for (Buffer* vector : {&diagonal, &scale, &inverse_scale, &is_tied_})
        vector->resize(layout_.slots());
    for (Index node = 0; node < pattern_.cols; ++node) {
        const auto is_equality = [&](Index other) {
            return reduction_.nodes[other] == Node::equality;
        };
        equalities_ += is_equality(node);
        is_tied_[layout_.slot_of[node]] = reduction_.nodes[node] == Node::variable &&
                                          std::ranges::any_of(pattern_.column(node), is_equality);
    }
    load(false);
}

void KktMatrix::load(bool keep_scaling) {
    model_.load(diagonal.data());
    backend_.choose_scale(diagonal.data(), keep_scaling, scale.data());
    apply_scale();
    matched_ = false;
}

void KktMatrix::match(Budget& budget, const Costs& costs) {
    const auto takes_part = [&](Index slot) {
        const Index node = layout_.node_at[slot];
        return node >= 0 && reduction_.nodes[node] != Node::inequality;
    };
    // The search is charged as the solves that would cost as much.
    double credit = 0;
    const auto column = [&](Index slot, const Matching::Visit& visit) {
        if (credit <= 0 && budget.allows_solve()) credit += costs.solve;
        if (budget.has_refused() || !takes_part(slot)) return;
        credit -= Costs::kMatchingVisit * (1 + pattern_.length(layout_.node_at[slot]));
        const auto offer = [&](Index other, double value) {
            if (value != 0 && takes_part(other)) visit(other, std::log2(std::abs(value)));
        };
        offer(slot, diagonal[slot]);
        for_each_in_column(slot, offer);
    };
    const std::vector<double>& exponents = matching_.exponents(layout_.slots(), std::ref(column));
    if (!budget.allows_factorization()) return;  // Loading the values anew costs as much.
    for (Index slot = 0; slot < layout_.slots(); ++slot) {
        scale[slot] *= std::exp2(std::clamp(exponents[slot], -kLargestExponent, kLargestExponent));
    }
    // An inequality may be inactive, so it has no say, and follows its variables. A variable that
    // is in nothing else, such as a slack, follows its inequalities.
    const auto is_loose = [&](Index slot) {
        bool loose =
            diagonal[slot] == 0 && reduction_.nodes[layout_.node_at[slot]] == Node::variable;
        if (loose)
            for_each_in_column(slot, [&](Index other, double) { loose &= !takes_part(other); });
        return loose;
    };
    const auto follow = [&](Index slot, auto&& counts) {
        double largest = 0;
        for_each_in_column(slot, [&](Index other, double value) {
            if (std::abs(value) > largest && counts(other)) largest = std::abs(value);
        });
        if (largest > 0) scale[slot] /= largest;
    };
    for (Index slot : layout_.slot_of) {
        if (!takes_part(slot)) follow(slot, [&](Index other) { return !is_loose(other); });
    }
    for (Index slot : layout_.slot_of) {
        if (is_loose(slot)) follow(slot, [](Index) { return true; });
    }
    std::ranges::transform(scale, scale.begin(), nearest_power_of_two);
    model_.load(diagonal.data());
    apply_scale();
    matched_ = true;
}

void KktMatrix::apply_scale() {
    ++version_;
    const auto [largest, curved, flat] = passes_.scale_diagonal(
        scale.data(), is_tied_.data(), inverse_scale.data(), diagonal.data(), layout_.slots());
    curvature_ = largest;
    freedom_ =
        curved == 0 || flat > equalities_ ? -1 : std::max<int>(0, curved + flat - equalities_);
    backend_.set_scale(scale.data());
}

}  // namespace solver_arrow
