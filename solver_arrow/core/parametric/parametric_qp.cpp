#include "parametric/parametric_qp.hpp"

#include <algorithm>
#include <limits>

namespace solver_arrow {
namespace {

/// A larger matrix whose blocks are the same at all stages is built and placed only once an update
/// changes it, since the solver has its own copy. For a smaller one that is kept out of the loop.
constexpr std::size_t kMostEntriesBuiltAhead = 1 << 18;

/// The parts that are P, A and G.
constexpr std::size_t kMatrixParts[] = {0, 2, 4};

}  // namespace

ParametricQp::ParametricQp(Recipe recipe)
    : parameters_(std::move(recipe.parameters)), feeds_(parameters_.size()) {
    const Index n = recipe.variables, p = recipe.equalities, m = recipe.inequalities;
    const double inf = std::numeric_limits<double>::infinity();
    const Assembly::Shape shapes[] = {{n, n, 0, true}, {n},          {p, n},      {p},
                                      {m, n},          {m, 0, -inf}, {m, 0, inf}, {n, 0, -inf},
                                      {n, 0, inf}};
    for (std::size_t part = 0; part < parts_.size(); ++part) {
        assemblies_.emplace_back(shapes[part], recipe.terms[part], parameters_);
        ahead_[part] = !shapes[part].columns || assemblies_[part].size() <= kMostEntriesBuiltAhead;
        for (const Term& term : recipe.terms[part]) {
            for (Index index : {term.block.parameter, term.times.parameter}) {
                if (index < 0) continue;
                feeds_.at(index).set(part);
                if (parameters_[index].current().stride) ahead_.set(part);
            }
        }
    }
    written_.reserve(parameters_.size());
    for (std::size_t part = 0; part < parts_.size(); ++part) {
        if (ahead_[part]) refreshed(part);
    }
}

Parameter& ParametricQp::open(std::size_t index) {
    Parameter& own = parameters_.at(index);
    written_.push_back(index);
    return own;
}

bool ParametricQp::write(std::size_t index, std::span<const double> dense) {
    return open(index).draft_dense(dense) || revert();
}

bool ParametricQp::write_stored(std::size_t index, std::span<const double> stored) {
    return open(index).draft_stored(stored) || revert();
}

bool ParametricQp::fill(std::size_t index, double value) {
    return open(index).draft_filled(value) || revert();
}

bool ParametricQp::commit() {
    for (std::size_t index : written_) {
        const Parameter& own = parameters_[index];
        if (own.lower < 0) continue;
        const Table &lower = parameter(own.lower).latest(), &upper = parameter(own.upper).latest();
        if (!in_order(lower, upper, own.stored_size(), own.unused, own.stages)) return revert();
    }
    PartSet reached;
    for (std::size_t index : written_) {
        if (!parameters_[index].accept()) continue;
        parameters_[index].revision = ++revision_;
        reached |= feeds_[index];
    }
    for (std::size_t part = 0; part < parts_.size(); ++part) {
        if (reached[part]) part_revisions_[part] = revision_;
    }
    written_.clear();
    return true;
}

bool ParametricQp::revert() {
    for (std::size_t index : written_) parameters_[index].discard();
    written_.clear();
    return false;
}

const SparseMatrix& ParametricQp::refreshed(std::size_t part) {
    if (!built_[part]) {
        parts_[part] = copy_of_part(part);
    } else if (assembled_[part] < part_revisions_[part]) {
        assemblies_[part].refresh(parameters_, assembled_[part], parts_[part].value.data());
    }
    built_.set(part);
    assembled_[part] = revision_;
    return parts_[part];
}

const Parts& ParametricQp::parts() {
    for (std::size_t part = 0; part < parts_.size(); ++part) refreshed(part);
    return parts_;
}

SparseMatrix ParametricQp::copy_of_part(std::size_t part) const {
    return assemblies_.at(part).build(parameters_);
}

Data ParametricQp::data() const {
    Parts all;
    for (std::size_t part = 0; part < all.size(); ++part) all[part] = copy_of_part(part);
    auto& [P, c, A, b, G, h_l, h_u, x_l, x_u] = all;
    return {std::move(P),         std::move(A),         std::move(G),
            std::move(c.value),   std::move(b.value),   std::move(h_l.value),
            std::move(h_u.value), std::move(x_l.value), std::move(x_u.value)};
}

const Placement& ParametricQp::placement(int matrix, const Feed& feed) {
    const std::size_t part = kMatrixParts[matrix];
    if (!placements_[matrix])
        placements_[matrix].emplace(assemblies_[part], refreshed(part), matrix, parameters_, feed);
    return *placements_[matrix];
}

void ParametricQp::attach(Solver& solver) {
    const Feed feed(solver);
    if (layout_ == feed.layout()) return;
    placements_.fill(std::nullopt);
    layout_ = feed.layout();
    for (int matrix = 0; matrix < 3; ++matrix) {
        if (ahead_[kMatrixParts[matrix]]) placement(matrix, feed);
    }
}

void ParametricQp::load(Solver& solver) {
    if (sent_ == revision_) return;
    Feed feed(solver);
    for (int matrix = 0; matrix < 3; ++matrix) {
        const std::size_t part = kMatrixParts[matrix];
        if (part_revisions_[part] <= sent_) continue;
        attach(solver);
        const Placement& way = placement(matrix, feed);
        if (!way.write_blocks(parameters_, sent_, feed)) way.write_assembled(refreshed(part), feed);
    }
    const auto& [P, c, A, b, G, h_l, h_u, x_l, x_u] = parts_;
    const auto vector = [&](const SparseMatrix& own) -> std::optional<std::span<const double>> {
        const std::size_t part = &own - parts_.data();
        if (part_revisions_[part] <= sent_) return std::nullopt;
        return refreshed(part).value;
    };
    feed.update(
        {{}, {}, {}, vector(c), vector(b), vector(h_l), vector(h_u), vector(x_l), vector(x_u)});
    sent_ = revision_;
}

}  // namespace solver_arrow
