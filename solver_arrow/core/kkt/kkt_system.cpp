#include "kkt/kkt_system.hpp"

#include <algorithm>

namespace solver_arrow {

KktSystem::KktSystem(KktMatrix& matrix, const Reduction& reduction, Budget& budget)
    : matrix_(matrix),
      factorization_(matrix.factorization),
      budget_(budget),
      costs_(Costs::of(structure().flops, factorization_.tiles_in_sweep(),
                       layout().factor_tiles * kTile, layout().slots())) {
    const auto is_row = [&](Index node) { return reduction.nodes[node] != Node::variable; };
    has_factorised_rows_ = std::ranges::any_of(structure().order, is_row);
    eliminates_rows_first_ = std::ranges::any_of(structure().condensed, is_row);
}

bool KktSystem::factor(const double* diagonal) {
    if (!budget_.allows_factorization()) return false;
    const ScopedTimer timer(budget_.spent.factor_time);
    ++budget_.spent.factorizations;
    ++factorizations_;
    return factorization_.factor(diagonal, [this] { return budget_.must_stop(); }) == 0 &&
           !budget_.stop();
}

bool KktSystem::solve(double* x) {
    if (!budget_.allows_solve()) return false;
    const ScopedTimer timer(budget_.spent.kkt_solve_time);
    factorization_.solve(x);
    return true;
}

void KktSystem::solve_batch(double* batch, Index first, const double* factor,
                            double* const* solutions) {
    const ScopedTimer timer(budget_.spent.kkt_solve_time);
    factorization_.solve_batch(batch, first, factor, solutions);
}

void KktSystem::add_product(const double* x, double* y) {
    factorization_.add_entries_product(x, y);
    factorization_.add_coupling_product(x, y);
}

void KktSystem::add_products(const double* u, const double* x, const double* y, double* cost,
                             double* coupled) {
    factorization_.add_entries_product(x, cost);
    if (has_factorised_rows_) factorization_.add_entries_product(y, coupled);
    factorization_.add_coupling_product(u, coupled);
}

}  // namespace solver_arrow
