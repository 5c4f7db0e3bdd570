// Compiled once for each instruction set.
#include "kernels/condensing_kernels.hpp"

#include "kernels/stage_shapes.hpp"

namespace solver_arrow {
namespace {

template <int Count, class Body>
inline void across(int quads, Body&& body) {
    if constexpr (Count == 1) {
        along_row(quads, body);
    } else {
        along_rows(Constant<Count>{}, quads, body);
    }
}

template <int Count>
[[gnu::flatten]] void simulate(const StagesView& view, int begin, int end, double* w, int apart) {
    for (const Stage* stage = view.stages + begin; stage < view.stages + end; ++stage) {
        double* const state = w + 4 * quads_of(stage->size);
        const int next = quads_of(stage->next);
        across<Count>(next, [&](auto& sums, int first) {
            sums.add(w, apart, 1, stage->use.transposed + first, 4 * next, stage->size);
            sums.visit([&]<class P>(P& sum, int i, int j) {
                const P pivot = P::load_unaligned(view.given + stage->multipliers + first + j);
                sum = P::load_unaligned(state + i * apart + first + j) - pivot * sum;
            });
            sums.store(state + first, apart);
        });
        w = state;
    }
}

template <int Count>
[[gnu::flatten]] void pull_back(const StagesView& view, int begin, int end, const double* w,
                                double* g, int apart) {
    int at = 0;
    for (int k = begin; k < end; ++k) at += 4 * quads_of(view.stages[k].size);
    for (int k = end - 1; k >= begin; --k) {
        const Stage& stage = view.stages[k];
        const int stride = 4 * quads_of(stage.size);
        at -= stride;
        across<Count>(stride / 4, [&](auto& sums, int first) {
            sums.load(g + at + first, apart);
            sums.visit([&]<class P>(P& sum, int i, int j) {
                sum += own_part<P>(stage, view.weights, first + j) *
                       P::load_unaligned(w + at + i * apart + first + j);
            });
            if (stage.use.hessian)
                sums.add(w + at, apart, 1, stage.use.hessian + first, stride, stage.size);
            sums.add(g + at + stride, apart, 1, stage.use.dynamics + first, stride, stage.next);
            sums.store(g + at + first, apart);
        });
    }
}

constexpr CondensingKernels kTable{{simulate<1>, pull_back<1>},
                                   {simulate<kColumnsInSweep>, pull_back<kColumnsInSweep>}};

}  // namespace

const CondensingKernels CondensingKernels::ARROW_ISA = kTable;

}  // namespace solver_arrow
