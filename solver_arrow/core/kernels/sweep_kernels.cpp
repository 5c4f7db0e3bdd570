// Compiled once for each instruction set. The formulas are in riccati_kernels.hpp.
#include "kernels/riccati_kernels.hpp"
#include "kernels/stage_shapes.hpp"

namespace solver_arrow {
namespace {

constexpr int kLanes = Lanes::kLanes;

/// out(p⁺ - P⁺x, i) for the entries from i on, where ⁺ is the stage after this one.
template <class Next, class Out>
inline void costate(const Stage& stage, Next next, const double* x, Out&& out) {
    const Stage& after = *(&stage + 1);
    along_row(next, [&](auto& sums, int first) {
        sums.add(x, after.cost_to_go + first, 4 * next, stage.next);
        sums.visit([&]<class P>(P& sum, int, int j) {
            out(P::load_unaligned(after.work + first + j) - sum, first + j);
        });
    });
}

template <class Next, class Size>
inline void backward(const Stage& stage, Next next, Size size, const double* x, double* scratch) {
    double *const q = scratch, *const v = scratch + 4 * size;
    costate(stage, next, x + stage.multipliers,
            [&](auto value, int i) { value.store_unaligned(v + i); });
    along_row(size, [&](auto& sums, int first) {
        sums.visit([&]<class P>(P& sum, int, int j) { sum = own_part<P>(stage, x, first + j); });
        sums.add(v, stage.use.dynamics + first, 4 * size, stage.next);
        sums.store(q + first);
    });
    along_row(size, [&](auto& sums, int first) {
        sums.visit([&]<class P>(P& sum, int, int j) {
            sum = before(stage.states, first + j, P::load_unaligned(q + first + j), P{});
        });
        sums.add(q + stage.states, stage.gain + first, 4 * size, stage.size - stage.states);
        sums.visit([&]<class P>(P& sum, int, int j) {
            sum = sum * P::load_unaligned(stage.inverse_pivot + first + j);
        });
        sums.store(stage.work + first);
    });
}

/// Stores run past their end, into slots that are written later.
template <class States, class Next, class Size>
inline void forward(const Stage& stage, States states, Next next, Size size, double* x,
                    const StagesView& view) {
    double* const w = x + stage.window;
    in_blocks<4>(stage.size - stage.states, [&]<int Rows>(int input, Constant<Rows>) {
        Quad u[4] = {};
        each(size, [&](int q) {
            Quad known = Quad::load(stage.work + 4 * q);
            if (q < states)
                known = before(stage.states, 4 * q, Quad::load_unaligned(w + 4 * q), known);
            unroll<Rows>([&](int r) {
                u[r] += known * Quad::load(stage.gain + 4 * ((input + r) * size + q));
            });
        });
        if constexpr (Rows == 1) {
            w[stage.states + input] = u[0].sum();
        } else {
            Quad::sums(u[0], u[1], u[2], u[3]).store_unaligned(w + stage.states + input);
        }
    });
    if (stage.next == 0) return;

    double *const state = x + (&stage + 1)->window, *const y = x + stage.multipliers;
    along_row(next, [&](auto& sums, int first) {
        sums.add(w, stage.use.transposed + first, 4 * next, stage.size);
        sums.visit([&]<class P>(P& sum, int, int j) {
            const P pivot = P::load_unaligned(view.given + stage.multipliers + first + j);
            sum = P::load_unaligned(y + first + j) - pivot * sum;
        });
        sums.store(state + first);
    });
    costate(stage, next, state, [&]<class P>(P value, int i) {
        (value * P::load_unaligned(view.inverse + stage.multipliers + i)).store_unaligned(y + i);
    });
}

[[gnu::flatten]] void solve(const StagesView& given, double* x) {
    const StagesView view = given;
    const auto rescale = [&](int end) {
        for (int i = 0; i < end; i += 4)
            (Quad::load(x + i) * Quad::load(view.inverse + i)).store(x + i);
    };
    rescale(view.first_bundled);
    for (int k = view.last; k >= 0; --k) {
        const Stage* const stage = view.stages + k;
        with_shape(*stage, [&](auto, auto next, auto size) {
            backward(*stage, next, size, x, view.scratch);
        });
    }
    for (const Stage* stage = view.stages; stage <= view.stages + view.last; ++stage) {
        with_shape(*stage, [&](auto states, auto next, auto size) {
            forward(*stage, states, next, size, x, view);
        });
    }
    rescale(view.first_multiplier);
}

/// y = start + A x for a batch, where A(i, k) is a[i + k stride], or with `ByRows` a[i stride + k].
template <bool ByRows = false>
inline void multiply(double* y, const double* start, const double* a, int stride, int rows,
                     const double* x, int inner) {
    in_blocks<(kVectorWidth == 2 ? 4 : 8)>(rows, [&]<int Rows>(int i, Constant<Rows>) {
        Sums<Rows, kLanes / 4> sums;
        if (start) sums.load(start + i * kLanes, kLanes);
        if constexpr (ByRows) {
            sums.add(a + i * stride, stride, 1, x, kLanes, inner);
        } else {
            sums.add(a + i, 1, stride, x, kLanes, inner);
        }
        sums.store(y + i * kLanes, kLanes);
    });
}

[[gnu::flatten]] void solve_batch(const StagesView& given, int last, double* batch) {
    const StagesView view = given;
    const auto at = [](auto* vectors, int i) { return vectors + long{i} * kLanes; };
    const auto get = [&](const double* vectors, int i) { return Lanes::load(at(vectors, i)); };
    const auto rescaled = [&](int slot) { return view.inverse[slot] * get(batch, slot); };
    // The p⁺ - P⁺x of the stage after this one.
    const auto costate = [&](const Stage& stage, const double* x, double* to) {
        const Stage& after = *(&stage + 1);
        multiply(to, nullptr, after.cost_to_go, 4 * quads_of(stage.next), stage.next, x,
                 stage.next);
        each(stage.next, [&](int i) { (get(after.batch_work, i) - get(to, i)).store(at(to, i)); });
    };

    for (int k = view.last; k >= 0; --k) {
        const Stage* const stage = view.stages + k;
        double *const q = stage->batch_work, *const b = at(batch, stage->multipliers);
        const int stride = 4 * quads_of(stage->size), inputs = stage->size - stage->states;
        const int end_of_zeros = k > last ? stage->size : stage->carried;
        each(end_of_zeros, [&](int i) { Lanes{}.store(at(q, i)); });
        if (k > last) continue;
        for (int i = end_of_zeros; i < stage->size; ++i)
            rescaled(stage->window + i).store(at(q, i));

        if (stage->next > 0) {
            Lanes size{};
            each(stage->next, [&](int i) {
                rescaled(stage->multipliers + i).store(at(b, i));
                size = either(size, abs(get(b, i)));
            });
            const bool has_b = !(size.sum() == 0);
            if (has_b) costate(*stage, b, view.scratch);
            multiply(q, q, stage->use.dynamics, stride, stage->size,
                     has_b ? view.scratch : (stage + 1)->batch_work, stage->next);
        }
        double* const h = at(q, stage->states);
        each(inputs, [&](int i) {
            get(h, i).store(at(view.scratch, i));
            Lanes{}.store(at(h, i));
        });
        multiply(q, q, stage->gain, stride, stage->size, view.scratch, inputs);
        each(inputs,
             [&](int i) { (stage->inverse_pivot[stage->states + i] * get(h, i)).store(at(h, i)); });
    }

    for (const Stage* stage = view.stages; stage <= view.stages + view.last; ++stage) {
        double *const w = at(batch, stage->window), *const y = at(batch, stage->multipliers);
        each(stage->states, [&](int i) { get(w, i).store(at(stage->batch_work, i)); });
        multiply<true>(at(w, stage->states), nullptr, stage->gain, 4 * quads_of(stage->size),
                       stage->size - stage->states, stage->batch_work, stage->size);
        double* const state = at(batch, (stage + 1)->window);
        const int copied = (stage + 1)->carried, stride = 4 * quads_of(stage->size);
        multiply<true>(at(state, copied), at(y, copied), stage->use.dynamics + copied * stride,
                       stride, stage->next - copied, w, stage->size);
        costate(*stage, state, y);
        each(stage->next, [&](int i) { rescaled(stage->multipliers + i).store(at(y, i)); });
        each(stage->size - copied, [&](int i) { rescaled(stage->window + i).store(at(w, i)); });
    }
}

constexpr SweepKernels kTable{solve, solve_batch};

}  // namespace

const SweepKernels SweepKernels::ARROW_ISA = kTable;

}  // namespace solver_arrow
