#include "models/sparse_qp.hpp"

namespace solver_arrow {

SparseQp::SparseQp(const Problem& qp, const KktPattern& pattern, const FactorSettings& settings,
                   std::vector<Place>&& places)
    : Model(pattern), problem_(qp), backend_(pattern, pattern.reduction.nodes, settings, places) {
    places = pattern.by_entry(qp, std::move(places));
    for (int i = 0; i < 3; ++i) scatter_[i] = Scatter(qp.entries_of(i, places));
    std::vector<Scatter::Move> moves;
    pattern.for_each_weight(qp, [&](Index node, Place entry) {
        moves.push_back({entry, static_cast<Place>(backend_.layout().slot_of[node])});
    });
    diagonal_ = Scatter(moves);
}

void SparseQp::load(double* diagonal) {
    problem_.catch_up();
    double* const values = backend_.open_values();
    for (int i = 0; i < 3; ++i) scatter_[i](problem_.matrix(i).value.data(), values);
    diagonal_(problem_.P.value.data(), diagonal);
}

double SparseQp::value(Index entry) const {
    const int i = (entry >= problem_.first_entry(1)) + (entry >= problem_.first_entry(2));
    return problem_.matrix(i).value[entry - problem_.first_entry(i)];
}

}  // namespace solver_arrow
