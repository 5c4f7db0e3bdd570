#include "factor/factorization.hpp"

#include <algorithm>
#include <cmath>

#include "cost/model.hpp"
#include "factor/factor_pattern.hpp"
#include "kernels/dispatch.hpp"
#include "kernels/sizes.hpp"
#include "structure/analyse.hpp"
#include "types/errors.hpp"

namespace solver_arrow {
namespace {

/// Threads take turns at the panels of the trunk if a panel outlasts the hand-over by far.
constexpr int kLeastWidthToShare = 16;

FactorSettings within_usable_cores(FactorSettings settings) {
    if (settings.threads > 1) settings.threads = std::min(settings.threads, usable_cores());
    return settings;
}

PanelMatrix affordable_pattern(Structure& structure, const Layout& layout, double memory_limit) {
    PanelMatrix factor = factor_pattern(structure, layout);
    structure.factor_bytes = static_cast<double>(factor.tiles()) * kTileArea * sizeof(double);
    // Tiles are counted in 32 bits.
    const double limit = std::min(memory_limit, 0x1p31 * kTileArea * sizeof(double));
    if (structure.factor_bytes > limit) throw MemoryLimitError(structure.factor_bytes, limit);
    return factor;
}

}  // namespace

Factorization::Factorization(const SparseMatrix& matrix, std::span<const Node> nodes,
                             const FactorSettings& settings, std::vector<Place>& places)
    : kernels_(built_for<PanelKernels>(settings.isa)),
      batch_kernels_(built_for<BatchKernels>(settings.isa)),
      structure_(analyse(matrix, nodes, within_usable_cores(settings))),
      layout_(matrix, nodes, structure_),
      factor_(affordable_pattern(structure_, layout_, settings.memory_limit)),
      matrix_(matrix, layout_, factor_.panels, places),
      plan_(factor_, matrix_, layout_),
      factor_values_(factor_.tiles() * kTileArea),
      sign_(layout_.slots(), -1),
      inverse_pivot_(layout_.slots()),
      work_(layout_.slots()),
      team_(structure_.threads) {
    for (Index node = 0; node < matrix.cols; ++node) {
        if (nodes[node] == Node::variable) sign_[layout_.slot_of[node]] = 1;
    }
    const auto panel_at = [&](int row) {
        const auto found = std::ranges::lower_bound(factor_.panels, row, {}, &Panel::first_row);
        return static_cast<Index>(found - factor_.panels.begin());
    };
    for (const Range& rows : layout_.branches) {
        branches_.push_back({panel_at(rows.begin), panel_at(rows.end)});
    }
    trunk_ = {branches_.empty() ? 0 : branches_.back().end, panel_at(layout_.factor_tiles)};

    first_panel_.assign(layout_.tiles, trunk_.end);
    for (Index p = trunk_.end; p-- > 0;) {
        std::fill_n(first_panel_.begin() + factor_.panels[p].first_row, factor_.panels[p].height,
                    p);
        for (int tile : matrix_.coupling.columns_of(matrix_.coupling.panels[p]))
            first_panel_[tile] = p;
    }

    std::size_t widest = 0, trunk_width = 0;
    for (Index p = 0; p < trunk_.end; ++p) {
        const std::size_t width = factor_.panels[p].width + matrix_.coupling.panels[p].width;
        widest = std::max(widest, width);
        if (p >= trunk_.begin) trunk_width += factor_.panels[p].width;
    }
    scratch_.resize(structure_.threads);
    for (Buffer& scratch : scratch_) scratch.resize(widest * kMaxHeight * kTileArea);
    share_trunk_ =
        structure_.threads > 1 && trunk_width >= std::size_t(kLeastWidthToShare) * trunk_.size();
    if (share_trunk_) gate_.done = std::vector<std::atomic<bool>>(layout_.factor_tiles);
    gate_.wait = [](const Gate& gate, int row) {
        const auto& done = static_cast<const RowGate&>(gate).done[row];
        for (int turn = 0; !done.load(std::memory_order_acquire); ++turn) pause(turn);
    };
}

double* Factorization::open_values() {
    matrix_.unshare_panels();
    return matrix_.values.data();
}

void Factorization::scale_values(const double* scale) {
    for (const PanelMatrix* part : {&matrix_.entries, &matrix_.coupling}) {
        kernels_.scale_symmetrically(part->view(nullptr), trunk_.end, scale, matrix_.values.data());
    }
}

void Factorization::close_values() {
    if (structure_.condensed.empty()) return;
    if (matrix_.share_panels()) plan_.follow_panels(matrix_);
    plan_.compute_gram(matrix_, kernels_);
}

double Factorization::balance(const double* diagonal, double* scale) {
    std::ranges::fill(work_, 0);
    add_product(kernels_.raise_to_largest_term, matrix_.entries, scale, work_.data());
    add_product(kernels_.raise_to_largest_term, matrix_.coupling, scale, work_.data());
    return kernels_.balance(scale, work_.data(), diagonal, kLargestScale, layout_.tiles);
}

FactorView Factorization::view() {
    return {.factor = factor_.view(factor_values_.data()),
            .coupling = matrix_.coupling.view(matrix_.values.data()),
            .entries = matrix_.values.data(),
            .gram = plan_.gram.data(),
            .gram_offsets = plan_.gram_offsets.data(),
            .steps = plan_.steps.data(),
            .segments = plan_.segments.data(),
            .sign = sign_.data(),
            .factor_values = factor_values_.data(),
            .inverse_pivot = inverse_pivot_.data(),
            .first_cached_column = layout_.first_cached_tile};
}

int Factorization::factor(const double* diagonal, const std::function<bool()>& cancelled) {
    const Index first = layout_.factor_tiles * kTile;
    kernels_.invert(inverse_pivot_.data() + first, diagonal + first,
                    layout_.tiles - layout_.factor_tiles);
    const bool has_gram = layout_.first_cached_tile < layout_.tiles;
    const double gram_weight = has_gram ? inverse_pivot_[layout_.first_cached_tile * kTile] : 0;

    const FactorView parts = view();
    const bool may_cancel = cancelled && structure_.flops >= kLeastFlopsToCancel;
    std::atomic<int> failures = 0;
    std::atomic<bool> abandoned = false;
    const auto run = [&](Range panels, int thread, const Gate* gate) {
        const Index stride = may_cancel ? 1 : panels.size();
        for (Index p = panels.begin; p < panels.end && !abandoned; p += stride) {
            const int failed = kernels_.factor(parts, p, p + stride, diagonal, gram_weight,
                                               scratch_[thread].data(), gate);
            if (failed > 0) failures += failed;
            if (may_cancel && thread == 0 && cancelled()) abandoned = true;
        }
    };

    team_.for_each(static_cast<int>(branches_.size()),
                   [&](int branch, int thread) { run(branches_[branch], thread, nullptr); });
    if (!share_trunk_ || trunk_.size() == 0) {
        run(trunk_, 0, nullptr);
        return failures;
    }
    // A panel needs the one before it only for its last few stacks, so neighbours overlap.
    for (int row = 0; row < layout_.factor_tiles; ++row) {
        gate_.done[row].store(row < factor_.panels[trunk_.begin].first_row,
                              std::memory_order_relaxed);
    }
    team_.for_each(trunk_.size(), [&](int task, int thread) {
        const Index p = trunk_.begin + task;
        run({p, p + 1}, thread, &gate_);
        for (int r = 0; r < factor_.panels[p].height; ++r) {
            gate_.done[factor_.panels[p].first_row + r].store(true, std::memory_order_release);
        }
    });
    return failures;
}

void Factorization::solve(double* x) {
    const FactorView parts = view();
    const auto divide_eliminated = [&](int branch, double* quotient) {
        for (const Range& tiles : layout_.eliminated_by_branch[branch]) {
            const Index first = tiles.begin * kTile;
            kernels_.multiply(quotient + first, x + first, inverse_pivot_.data() + first,
                              tiles.size());
        }
    };
    const auto forward = [&](int branch, const Range& panels) {
        divide_eliminated(branch, work_.data());
        kernels_.forward(parts, panels.begin, panels.end, x, work_.data());
    };
    const auto backward = [&](int branch, const Range& panels) {
        kernels_.backward(parts, panels.begin, panels.end, x);
        divide_eliminated(branch, x);
    };
    const int branches = static_cast<int>(branches_.size());
    team_.for_each(branches, [&](int b, int) { forward(b, branches_[b]); });
    forward(branches, trunk_);
    backward(branches, trunk_);
    team_.for_each(branches, [&](int b, int) { backward(b, branches_[b]); });
}

void Factorization::solve_batch(double* batch, Index first, const double* factor,
                                double* const* solutions) {
    const FactorView parts = view();
    const auto forward = [&](const Range& panels) {
        batch_kernels_.forward(parts, std::max(first, panels.begin), panels.end, batch);
    };
    const auto backward = [&](const Range& panels) {
        batch_kernels_.backward(parts, panels.begin, panels.end, batch);
    };
    const int branches = static_cast<int>(branches_.size());
    batch_kernels_.divide(parts, layout_.factor_tiles, layout_.tiles, batch);
    team_.for_each(branches, [&](int b, int) { forward(branches_[b]); });
    forward(trunk_);
    if (first < trunk_.end)
        batch_kernels_.divide(parts, factor_.panels[first].first_row, layout_.factor_tiles, batch);
    backward(trunk_);
    team_.for_each(branches, [&](int b, int) { backward(branches_[b]); });
    batch_kernels_.unpack(batch, factor, layout_.slots(), solutions);
}

void Factorization::add_product(PanelKernels::Product product, const PanelMatrix& part,
                                const double* x, double* y) {
    if (part.columns.empty()) return;
    const PanelsView panels = part.view(matrix_.values.data());
    team_.for_each(static_cast<int>(branches_.size()), [&](int b, int) {
        product(panels, branches_[b].begin, branches_[b].end, x, y);
    });
    product(panels, trunk_.begin, trunk_.end, x, y);
}

SparseMatrix Factorization::upper_factor() const {
    const Index size = static_cast<Index>(structure_.order.size());
    std::vector<Index> position(layout_.slots(), -1);
    for (Index i = 0; i < size; ++i) position[layout_.slot_of[structure_.order[i]]] = i;

    SparseMatrix transposed;
    transposed.rows = transposed.cols = size;
    for (const Panel& panel : factor_.panels) {
        for (int r = 0; r < panel.height * kTile; ++r) {
            const Index row = panel.first_row * kTile + r;
            if (position[row] < 0) continue;
            std::size_t tile = panel.values + r / kTile;
            for (int column : factor_.columns_of(panel)) {
                for (Index slot = column * kTile; slot < std::min((column + 1) * kTile, row + 1);
                     ++slot) {
                    const double stored =
                        factor_values_[tile * kTileArea + slot % kTile * kTile + r % kTile];
                    if (position[slot] < 0 || (stored == 0 && slot != row)) continue;
                    transposed.index.push_back(position[slot]);
                    transposed.value.push_back((slot == row ? 1 : stored) /
                                               std::sqrt(inverse_pivot_[slot]));
                }
                tile += panel.height;
            }
            transposed.start.push_back(static_cast<Index>(transposed.index.size()));
        }
    }
    return transposed;
}

}  // namespace solver_arrow
