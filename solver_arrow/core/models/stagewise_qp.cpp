#include "models/stagewise_qp.hpp"

#include <utility>

#include "kernels/dispatch.hpp"
#include "problem/substitution.hpp"
#include "types/errors.hpp"

namespace solver_arrow {
namespace {

Structure affordable(Structure structure, double memory_limit) {
    if (structure.factor_bytes > memory_limit)
        throw MemoryLimitError(structure.factor_bytes, memory_limit);
    return structure;
}

std::size_t entries_in_border(const Problem& qp, const KktPattern& pattern) {
    std::size_t inside = 0;
    for (Index node = 0; node < pattern.cols; ++node)
        inside += pattern.reduction.nodes[node] == Node::variable ? pattern.length(node) : 0;
    pattern.for_each_weight(qp, [&](Index, Index) { ++inside; });
    return qp.first_entry(3) - inside;
}

}  // namespace

std::optional<StagePlan> plan_stages(const Problem& qp, const KktPattern& pattern) {
    if (qp.p() == 0) return std::nullopt;
    const Reduction& reduction = pattern.reduction;
    Substitution substitution(qp);
    substitution.find(qp, true);
    std::vector<Index> gives(pattern.cols, -1);
    for (const auto& [row, state, entry] : substitution.pivots()) {
        if (state >= 0) gives[reduction.node_of[qp.n() + row]] = reduction.node_of[state];
    }
    std::optional<Staging> staging = find_stages(pattern, reduction.nodes, std::move(gives));
    if (!staging) return std::nullopt;
    return StagePlan(pattern, std::move(*staging));
}

StagewiseQp::StagewiseQp(Problem& qp, const KktPattern& pattern, StagePlan plan,
                         const FactorSettings& settings, std::vector<Place>&& places)
    : Model(pattern),
      problem_(qp),
      plan_(std::move(plan)),
      structure_(affordable(plan_.structure(), settings.memory_limit)),
      blocks_(plan_, pattern, built_for<BatchKernels>(settings.isa).lanes,
              entries_in_border(qp, pattern), places),
      backend_(plan_, structure_, blocks_.view(), settings.isa),
      places_(pattern.by_entry(qp, std::move(places))) {
    pattern.for_each_weight(qp, [&](Index node, Index entry) {
        places_[entry] = blocks_.place_of_weight(plan_.layout.slot_of[node]);
    });
    Place next = blocks_.end() - static_cast<Place>(entries_in_border(qp, pattern));
    for (int i = 0; i < 3; ++i) {
        std::vector<Scatter::Move> border;
        Place* const own = places_.data() + qp.first_entry(i);
        for (Place k = 0; k < qp.matrix(i).index.size(); ++k) {
            if (own[k] == kNowhere) border.push_back({k, own[k] = next++});
        }
        border_[i] = Scatter(border);
        whole_[i] = Scatter(this->places(i));
    }
}

double* StagewiseQp::open() {
    for (int i = 0; i < 3; ++i) {
        if (std::exchange(imported_[i], problem_.revision[i]) != problem_.revision[i])
            whole_[i](problem_.matrix(i).value.data(), blocks_.values());
    }
    return blocks_.values();
}

void StagewiseQp::write_back(Matrices wanted) {
    for (int i = 0; i < 3; ++i) {
        if (wanted[i] && newer_[i])
            whole_[i].gather(problem_.matrix(i).value.data(), blocks_.values());
    }
    newer_ &= ~wanted;
    if (newer_.none()) problem_.source = nullptr;
}

void StagewiseQp::load(double* diagonal) {
    const double* const values = open();
    for (int i = 0; i < 3; ++i) {
        if (newer_[i]) border_[i].gather(problem_.matrix(i).value.data(), values);
    }
    std::copy_n(view().weights, plan_.layout.slots(), diagonal);
}

}  // namespace solver_arrow
