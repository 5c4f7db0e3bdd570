#include "kkt/kkt_system.hpp"

#include <algorithm>
#include <cmath>

#include "support/stopwatch.hpp"

namespace solver_arrow {
namespace {

constexpr int kMostRefinements = 10;

}  // namespace

KktSystem::KktSystem(KktMatrix& matrix, const Reduction& reduction)
    : matrix_(matrix),
      factorization_(matrix.factorization),
      costs_(Costs::of(structure().flops, factorization_.tiles_in_sweep(),
                       layout().factor_tiles * kTile, layout().slots())),
      has_factorised_rows_(std::ranges::any_of(
          structure().order, [&](Index node) { return reduction.nodes[node] != Node::variable; })),
      eliminates_rows_first_(
          std::ranges::any_of(structure().condensed,
                              [&](Index node) { return reduction.nodes[node] != Node::variable; })),
      right_side_(layout().slots()),
      residual_(layout().slots()),
      trial_(layout().slots()) {}

int KktSystem::factor(const double* diagonal, const std::function<bool()>& cancelled) {
    const ScopedTimer timer(effort.factor_time);
    ++effort.factorizations;
    ++factorizations_;
    diagonal_ = diagonal;
    return factorization_.factor(diagonal, cancelled);
}

void KktSystem::solve(double* x) {
    const ScopedTimer timer(effort.solve_time);
    factorization_.solve(x);
}

void KktSystem::solve_batch(double* batch, Index first, const double* factor,
                            double* const* solutions) {
    const ScopedTimer timer(effort.solve_time);
    factorization_.solve_batch(batch, first, factor, solutions);
}

void KktSystem::add_product(const double* x, double* y) {
    factorization_.add_entries_product(x, y);
    factorization_.add_coupling_product(x, y);
}

double KktSystem::solve_refined(double* x, const double* weight) {
    const ScopedTimer timer(effort.solve_time);
    const std::size_t size = residual_.size();
    std::copy_n(x, size, right_side_.begin());
    factorization_.solve(x);
    double error = residual_of(x, weight);
    for (int pass = 0; pass < kMostRefinements && error > 1; ++pass) {
        factorization_.solve(residual_.data());
        for (std::size_t i = 0; i < size; ++i) trial_[i] = x[i] + residual_[i];
        const double before = error, after = residual_of(trial_.data(), weight);
        if (!(after < before)) break;
        std::ranges::copy(trial_, x);
        error = after;
        if (after > 0.7 * before) break;
    }
    return error;
}

double KktSystem::residual_of(const double* x, const double* weight) {
    const std::size_t size = residual_.size();
    for (std::size_t i = 0; i < size; ++i) residual_[i] = diagonal_[i] * x[i];
    add_product(x, residual_.data());
    double largest = 0, sum = 0;
    for (std::size_t i = 0; i < size; ++i) {
        residual_[i] = right_side_[i] - residual_[i];
        largest = std::max(largest, std::abs(residual_[i]) * weight[i]);
        sum += residual_[i];
    }
    return std::isfinite(sum) ? largest : kInfinity;
}

void KktSystem::add_products(const double* u, const double* x, const double* y, double* cost,
                             double* coupled) {
    factorization_.add_entries_product(x, cost);
    if (has_factorised_rows_) factorization_.add_entries_product(y, coupled);
    factorization_.add_coupling_product(u, coupled);
}

}  // namespace solver_arrow
