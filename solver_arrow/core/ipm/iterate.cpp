#include "ipm/iterate.hpp"

#include <algorithm>

#include "kernels/dispatch.hpp"

namespace solver_arrow {

Iterate::Iterate(const ScaledProblem& scaled, KktSystem& kkt, Isa isa)
    : problem(scaled), passes(built_for<Passes>(isa)), kkt_(kkt), contents_(slots() / kTile) {
    tiles = slots() / kTile;
    contents = contents_.data();
    is_variable = problem.is_variable.data();
    is_inequality = problem.is_inequality.data();
    scale = problem.scale.data();
    inverse_scale = problem.inverse_scale.data();
    cost_diagonal = problem.cost_diagonal.data();
    target = problem.target.data();

    std::vector<double**> vectors{&unknowns, &net,      &variables, &multipliers, &cost,
                                  &coupled,  &residual, &diagonal,  &shift};
    for (int k : {0, 1}) {
        side[k].bound = problem.bound[k].data();
        side[k].present = problem.has_side[k].data();
        vectors.insert(vectors.end(), {&side[k].s, &side[k].z, &side[k].residual, &side[k].gain});
        vectors.push_back(&directions[k].unknowns);
        for (DirectionView& d : directions) {
            vectors.insert(vectors.end(), {&d.s[k], &d.z[k], &d.aim[k]});
        }
    }
    // An odd number of cache lines apart, the vectors do not compete for the same cache sets.
    const std::size_t stride = ((slots() + 7) / 8 | 1) * std::size_t{8};
    storage_.resize(stride * vectors.size());
    for (std::size_t i = 0; i < vectors.size(); ++i) *vectors[i] = storage_.data() + i * stride;
}

void Iterate::note_sides() {
    for (int tile = 0; tile < tiles; ++tile) {
        const auto any = [&](const double* flags) {
            flags += tile * kTile;
            return flags[0] + flags[1] + flags[2] + flags[3] > 0;
        };
        contents_[tile] =
            static_cast<unsigned char>(any(side[0].present) | any(side[1].present) << 1 |
                                       (any(is_inequality) ? kHasInequality : 0));
    }
}

void Iterate::measure() {
    passes.split(*this);
    const bool at_origin =
        std::all_of(unknowns, unknowns + slots(), [](double u) { return u == 0; });
    if (!at_origin) kkt_.add_products(unknowns, variables, multipliers, cost, coupled);
    measures = passes.measure(*this);
}

}  // namespace solver_arrow
