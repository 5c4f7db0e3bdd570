#include "riccati/riccati_backend.hpp"

#include <algorithm>
#include <utility>

#include "kernels/dispatch.hpp"

namespace solver_arrow {

RiccatiBackend::RiccatiBackend(const StagePlan& plan, const Structure& structure,
                               const StagesView& view, Isa isa)
    : riccati_(built_for<RiccatiKernels>(isa)),
      sweeps_(built_for<SweepKernels>(isa)),
      stages_(built_for<BlockKernels>(isa)),
      rows_(built_for<RowKernels>(isa)),
      batches_(built_for<BatchKernels>(isa)),
      vectors_(built_for<PanelKernels>(isa)),
      plan_(plan),
      structure_(structure),
      view_(view),
      diagonal_(layout().slots()) {}

void RiccatiBackend::choose_scale(const double* diagonal, bool, double* scale) {
    stages_.choose_scale(view_, diagonal, layout().slots(), scale);
    rows_.choose_scale(view_, scale);
}

void RiccatiBackend::set_scale(const double* scale) {
    factored_ = false;
    has_unit_pivots_ = stages_.close(view_, scale);
    rows_.close(view_, scale);
}

bool RiccatiBackend::factor(double* diagonal, Proximal proximal,
                            const std::function<bool()>& cancelled) {
    const auto [rho, delta] = proximal;
    const int stages = stages_to_redo(diagonal, proximal);
    pivots_ = rows_.factor(view_, diagonal, rho, delta);
    if (delta > 0) pivots_ = std::max(pivots_, riccati_.cap_states(view_, diagonal, 1 / delta));
    if (pivots_ == Pivots::failed) return false;
    const int at_a_time = structure_.flops < kLeastFlopsToCancel ? stages : 1;
    for (int end = stages; end > 0; end -= at_a_time) {
        if (end < stages && cancelled()) return false;
        if (!riccati_.factor(view_, end - at_a_time, end, diagonal, rho)) return false;
    }
    pivots_ = std::max(pivots_, view_.stages[0].pivots);
    return factored_ = true;
}

int RiccatiBackend::stages_to_redo(const double* diagonal, Proximal proximal) {
    // An interior point brings its own proximal terms, and changes every stage.
    const bool may_keep =
        std::exchange(factored_, false) && proximal.delta > 0 && proximal == proximal_;
    proximal_ = proximal;
    int stages = may_keep ? 0 : view_.last + 1;
    const auto compare = [&](Index first, Index end) {
        for (Index slot = end - 1; slot >= first && stages <= view_.last; --slot) {
            if (diagonal[slot] == diagonal_[slot]) continue;
            // A carried input's weight belongs to its own stage.
            stages = std::max(stages, plan_.staging.stage[layout().node_at[slot]] + 1);
            if (first == 0) return;
        }
    };
    compare(0, view_.first_multiplier);
    compare(view_.first_bundled, layout().slots());
    if (proximal.delta > 0) std::copy_n(diagonal, layout().slots(), diagonal_.begin());
    return stages;
}

void RiccatiBackend::solve(double* x) {
    rows_.eliminate(view_, x, x, 1);
    sweeps_.solve(view_, x);
    rows_.recover(view_, x);
}

/// The rows fill the lanes of a vector by themselves, so they take each right-hand side alone.
void RiccatiBackend::solve_batch(double* batch, Index first, const double* factor,
                                 double* const* solutions) {
    const int lanes = batch_size(), staged = view_.first_bundled, slots = layout().slots();
    if (staged == slots) {
        sweeps_.solve_batch(view_, view_.last - first, batch);
        return batches_.unpack(batch, factor, slots, solutions);
    }
    double* of_rows[kMostLanes] = {};
    for (int lane = 0; lane < lanes; ++lane) of_rows[lane] = solutions[lane] + staged;
    batches_.unpack(batch + std::size_t{1} * staged * lanes, view_.is_used + staged, slots - staged,
                    of_rows);
    for (int lane = 0; lane < lanes; ++lane)
        rows_.eliminate(view_, solutions[lane], batch + lane, lanes);
    sweeps_.solve_batch(view_, view_.last - first, batch);
    batches_.unpack(batch, view_.is_used, staged, solutions);
    for (int lane = 0; lane < lanes; ++lane) {
        rows_.recover(view_, solutions[lane]);
        vectors_.multiply(solutions[lane], solutions[lane], factor, layout().tiles);
    }
}

void RiccatiBackend::add_size_product(const double* x, double* y) {
    stages_.add_size_product(view_, x, y);
    rows_.add_size_product(view_, x, y);
}

void RiccatiBackend::add_products(const double* u, const double*, const double*, double* cost,
                                  double* coupled) {
    stages_.add_products(view_, u, cost, coupled);
    rows_.add_product(view_, u, coupled);
}

}  // namespace solver_arrow
