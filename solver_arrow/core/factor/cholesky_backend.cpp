#include "factor/cholesky_backend.hpp"

#include <algorithm>

#include "support/power_of_two.hpp"

namespace solver_arrow {
namespace {

constexpr int kRuizPasses = 10;
/// New values keep the scaling while it leaves each row's largest entry within this factor of 1.
constexpr double kMostDrift = 16;

}  // namespace

CholeskyBackend::CholeskyBackend(const SparseMatrix& pattern, std::span<const Node> nodes,
                                 const FactorSettings& settings, std::vector<Place>& places)
    : factor_(pattern, nodes, settings, places),
      equilibration_(layout().slots()),
      equilibrated_diagonal_(layout().slots()) {
    const auto is_row = [&](Index node) { return nodes[node] != Node::variable; };
    has_factorised_rows_ = std::ranges::any_of(structure().order, is_row);
    eliminates_rows_first_ = std::ranges::any_of(structure().condensed, is_row);
}

Costs CholeskyBackend::costs() const {
    return Costs::of(structure().flops, factor_.tiles_in_sweep(), layout().factor_tiles * kTile,
                     layout().slots());
}

void CholeskyBackend::choose_scale(const double* diagonal, bool keep, double* scale) {
    if (!keep || !equilibration_holds(diagonal, scale)) equilibrate(diagonal);
    std::ranges::copy(equilibration_, scale);
}

void CholeskyBackend::equilibrate(const double* diagonal) {
    std::ranges::fill(equilibration_, 1);
    for (int pass = 0; pass < kRuizPasses; ++pass) {
        if (factor_.balance(diagonal, equilibration_.data()) < 4) break;
    }
    std::ranges::transform(equilibration_, equilibration_.begin(), nearest_power_of_two);
    std::copy_n(diagonal, layout().slots(), equilibrated_diagonal_.begin());
}

bool CholeskyBackend::equilibration_holds(const double* diagonal, double* work) {
    // Many scalings are balanced, and a weight that has fallen would leave a poor one in place.
    int drifted = 0;
    for (Index i = 0; i < layout().slots(); ++i)
        drifted += kMostDrift * diagonal[i] < equilibrated_diagonal_[i];
    std::ranges::copy(equilibration_, work);
    return drifted == 0 && factor_.balance(diagonal, work) < kMostDrift;
}

void CholeskyBackend::set_scale(const double* scale) {
    factor_.scale_values(scale);
    factor_.close_values();
}

bool CholeskyBackend::factor(double* diagonal, Proximal proximal,
                             const std::function<bool()>& cancelled) {
    if (proximal.rho > 0) factor_.regularise(diagonal, proximal.rho, proximal.delta);
    return factor_.factor(diagonal, cancelled) == 0;
}

void CholeskyBackend::add_product(const double* x, double* y) {
    factor_.add_entries_product(x, y);
    factor_.add_coupling_product(x, y);
}

void CholeskyBackend::add_products(const double* u, const double* x, const double* y, double* cost,
                                   double* coupled) {
    factor_.add_entries_product(x, cost);
    if (has_factorised_rows_) factor_.add_entries_product(y, coupled);
    factor_.add_coupling_product(u, coupled);
}

}  // namespace solver_arrow
