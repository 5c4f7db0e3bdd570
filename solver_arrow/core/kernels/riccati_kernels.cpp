// Compiled once for each instruction set. The formulas are in riccati_kernels.hpp.
#include "kernels/riccati_kernels.hpp"

#include "kernels/sizes.hpp"
#include "kernels/stage_shapes.hpp"

namespace solver_arrow {
namespace {

[[gnu::flatten]] Pivots cap_states(const StagesView& view, double* diagonal, double most) {
    Quad excess{};
    for (int i = 0; i < view.first_multiplier; i += 4) {
        const Quad own = Quad::load(diagonal + i);
        const Quad capped =
            where_positive(Quad::load(view.is_state + i), min(own, Quad::splat(most)), own);
        capped.store(diagonal + i);
        excess = max(excess, own - capped);
    }
    return excess.largest() > 0 ? Pivots::regularised : Pivots::exact;
}

/// M += W c cᵀ for each row. A slack is eliminated before its rows, which turns each later one
/// into c - e t, where -tᵀw is the slack that the rows so far would ask for.
[[gnu::noinline]] void add_rows(const StagesView& view, const Stage& stage, double* M, int stride,
                                double* scratch) {
    double *const c = scratch, *const t = scratch + stride;
    const auto value = [&](const Entry* entry) {
        return view.values[entry->value] * view.inverse[stage.window + entry->column];
    };
    bool has_t = false;
    for (int r = stage.first_row; r < stage.end_row; ++r) {
        const Row& row = view.rows[r];
        has_t &= row.has_earlier;
        const double weight = view.inverse[row.slot];
        if (weight <= 2 / kFixed) continue;
        const Entry *const first = view.entries + row.first_entry, *const end =
                                                                       view.entries + row.end_entry;
        if (!has_t && !row.has_later && end - first <= 4) {
            for (const Entry* i = first; i < end; ++i) {
                const double weighted = weight * value(i);
                for (const Entry* j = first; j < end; ++j)
                    M[i->column * stride + j->column] += weighted * value(j);
            }
            continue;
        }
        for (int j = 0; j < stride; j += 4) {
            if (!has_t) Quad{}.store(t + j);
            (-view.factor[row.slot] * Quad::load(t + j)).store(c + j);
        }
        for (const Entry* i = first; i < end; ++i) c[i->column] += value(i);
        for (int i = 0; i < stage.size; ++i) {
            if (c[i] == 0) continue;
            double* const to = M + i * stride;
            for (int j = 0; j <= i; j += 4)
                (Quad::load(to + j) + weight * c[i] * Quad::load(c + j)).store(to + j);
        }
        for (int j = 0; j < stride && row.has_later; j += 4)
            (Quad::load(t + j) + view.pull[row.slot] * Quad::load(c + j)).store(t + j);
        has_t = row.has_later;
    }
}

/// One stage's step of the recursion. Of M it keeps the quads on and below the diagonal.
template <class States, class Next, class Size>
struct Recursion {
    const Stage& stage;
    const States states;
    const Next next;
    const Size size;
    double* const M;
    const double* const inverse_scale;  ///< Of the window.
    const int stride = 4 * size;
    /// First P⁺F, and later the rows of -D⁻¹L M that belong to the inputs.
    double* const T = M + stride * stride;

    void start(const double* diagonal) const {
        const double* const H = stage.use.hessian;
        each(size, [&](auto down) {
            const Quad inverse = Quad::load_unaligned(inverse_scale + 4 * down);
            const Quad own = own_part<Quad>(stage, diagonal, 4 * down) * inverse * inverse;
            unroll<4>([&](int lane) {
                const int at = (4 * down + lane) * stride;
                const auto entries = [&](int q) { return H ? Quad::load(H + at + 4 * q) : Quad{}; };
                each(down, [&](int q) { entries(q).store(M + at + 4 * q); });
                const Quad unit = before(lane, 0, Quad{}, before(lane + 1, 0, own, Quad{}));
                (entries(down) + unit).store(M + at + 4 * down);
            });
        });
    }

    void add_cost_to_go() const {
        const double *const F = stage.use.dynamics, *const P = (&stage + 1)->cost_to_go;
        in_blocks<4>(stage.next, [&](int i, auto rows) {
            along_rows(rows, size, [&](auto& sums, int j) {
                sums.add(P + i, 1, 4 * next, F + j, stride, stage.next);
                sums.store(T + i * stride + j, stride);
            });
        });
        const auto add = [&](int i, auto rows, auto quads) {
            along_rows(rows, quads, [&](auto& sums, int j) {
                sums.load(M + i * stride + j, stride);
                sums.add(F + i, 1, stride, T + j, stride, stage.next);
                sums.store(M + i * stride + j, stride);
            });
        };
        each(size, [&](auto down) {
            if (down + 1 < size || stage.size > 4 * down + 2)
                return add(4 * down, Constant<4>{}, successor(down));
            add(4 * down, Constant<2>{}, successor(down));
        });
    }

    /// From the last input to the first.
    Pivots eliminate_inputs(double scaled_rho) const {
        Pivots worst = Pivots::exact;
        for (int i = stage.size - 1; i >= stage.states; --i) {
            double* const row = M + i * stride;
            if (i + 1 < stage.size) {
                along_row(size, [&](auto& sums, int j) {
                    if (j > i) return;
                    sums.load(row + j);
                    sums.add(T + (i + 1) * stride + i, 0, stride, row + stride + j, stride,
                             stage.size - 1 - i);
                    sums.store(row + j);
                });
            }
            const double rho = scaled_rho * inverse_scale[i] * inverse_scale[i];
            double pivot = row[i];
            if (!(pivot > kClearPivot * rho)) {
                if (pivot < rho) pivot += rho;
                if (!(pivot > rho / 2)) return Pivots::failed;
                worst = Pivots::regularised;
            }
            const double inverse = stage.inverse_pivot[i] = 1 / pivot;
            each(size, [&](int q) {
                const Quad scaled = -inverse * Quad::load(row + 4 * q);
                before(i, 4 * q, scaled, Quad{}).store(T + i * stride + 4 * q);
            });
        }
        return worst;
    }

    /// An asymmetry of P, however small, would grow along an unstable plant.
    void store_cost_to_go() const {
        const int first_input = stage.states * stride, width = 4 * states;
        double* const P = stage.cost_to_go;
        each(states, [&](auto down) {
            const int i = 4 * down;
            along_rows(Constant<4>{}, successor(down), [&](auto& sums, int j) {
                sums.load(M + i * stride + j, stride);
                sums.add(T + first_input + i, 1, stride, M + first_input + j, stride,
                         stage.size - stage.states);
                sums.store(P + i * width + j, width);
            });
            each(successor(down), [&](int q) {
                Quad square[4];
                unroll<4>([&](int r) { square[r] = Quad::load(P + (i + r) * width + 4 * q); });
                transpose(square);
                unroll<4>([&](int r) {
                    double* const to = P + (4 * q + r) * width + i;
                    (q == down ? 0.5 * (square[r] + Quad::load(to)) : square[r]).store(to);
                });
            });
        });
    }

    void store_gain() const {
        for (int i = stage.states; i < stage.size; ++i) {
            const int input = i - stage.states;
            const double* const row = T + i * stride;
            along_row(size, [&](auto& sums, int first) {
                sums.visit([&]<class P>(P& sum, int, int j) {
                    const P unit =
                        before(i, first + j, P{}, before(i + 1, first + j, P::splat(1), P{}));
                    sum = before(stage.states, first + j, P::load_unaligned(row + first + j), unit);
                });
                sums.add(row + stage.states, stage.gain + first, stride, input);
                sums.store(stage.gain + input * stride + first);
            });
        }
    }
};

[[gnu::flatten]] bool factor(const StagesView& view, int begin, int end, const double* diagonal,
                             double rho) {
    for (int k = end - 1; k >= begin; --k) {
        Stage& stage = view.stages[k];
        with_shape(stage, [&]<class S, class N, class W>(S states, N next, W size) {
            const Recursion<S, N, W> step{stage, states,       next,
                                          size,  view.scratch, view.inverse + stage.window};
            step.start(diagonal);
            if (stage.first_row < stage.end_row) add_rows(view, stage, step.M, step.stride, step.T);
            if (stage.next > 0) step.add_cost_to_go();
            const Pivots own = step.eliminate_inputs(rho), later = (&stage + 1)->pivots;
            stage.pivots = own > later ? own : later;
            step.store_cost_to_go();
            step.store_gain();
        });
        if (stage.pivots == Pivots::failed) return false;
    }
    return true;
}

constexpr RiccatiKernels kTable{cap_states, factor};

}  // namespace

const RiccatiKernels RiccatiKernels::ARROW_ISA = kTable;

}  // namespace solver_arrow
