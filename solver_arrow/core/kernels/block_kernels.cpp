// Compiled once for each instruction set.
#include "kernels/block_kernels.hpp"

#include "kernels/sizes.hpp"
#include "kernels/stage_shapes.hpp"

namespace solver_arrow {
namespace {

/// Even stages and then odd ones, since a load that overlaps the latest store would wait for it.
template <class Body>
inline void in_any_order(const StagesView& view, Body&& body) {
    for (int parity = 0; parity < 2; ++parity) {
        for (int k = parity; k <= view.last; k += 2) {
            const Stage& stage = view.stages[k];
            with_shape(stage, [&](auto... quads) { body(stage, quads...); });
        }
    }
}

template <Join How>
inline void add_products_as(const StagesView view, const double* x, double* cost, double* coupled) {
    constexpr bool kSigned = How == Join::sum;
    const auto factors = [&]<class P = Quad>(int slot) {
        const P factor = P::load_unaligned(view.factor + slot);
        return kSigned ? factor : abs(factor);
    };
    const auto against = [](auto value) { return kSigned ? -value : value; };
    const auto add_to = [&](double* y, int slot, auto& sums) {
        sums.visit([&]<class P>(P& sum, int, int j) {
            const P scale = abs(P::load_unaligned(view.factor + slot + j));
            (P::load_unaligned(y + slot + j) + scale * sum).store_unaligned(y + slot + j);
        });
    };
    // The windows w, and the costates -πy.
    double* const plain = view.unscaled;
    for (int i = 0; i < view.first_bundled; i += 4) {
        const Quad value = factors(i) * Quad::load(x + i);
        (i < view.first_multiplier ? value : against(value)).store(plain + i);
    }
    in_any_order(view, [&](const Stage& stage, auto states, auto next, auto size) {
        const double* const w = plain + stage.window;
        double* const own = view.scratch;
        each(size, [&](int q) {
            const int slot = q < states ? (&stage - 1)->multipliers + 4 * q : 0;
            (q < states ? against(Quad::load(plain + slot)) : Quad{}).store(own + 4 * q);
        });
        along_row<How>(size, [&](auto& sums, int first) {
            sums.load(own + first);
            if (stage.use.hessian && cost == coupled)
                sums.add(w, stage.use.hessian + first, 4 * size, stage.size);
            sums.add(plain + stage.multipliers, stage.use.dynamics + first, 4 * size, stage.next);
            add_to(coupled, stage.window + first, sums);
        });
        if (stage.use.hessian && cost != coupled) {
            along_row<How>(size, [&](auto& sums, int first) {
                sums.add(w, stage.use.hessian + first, 4 * size, stage.size);
                add_to(cost, stage.window + first, sums);
            });
        }
        along_row<How>(next, [&](auto& sums, int first) {
            sums.add(w, stage.use.transposed + first, 4 * next, stage.size);
            sums.visit([&]<class P>(P& sum, int, int j) {
                const P state = P::load_unaligned(plain + (&stage + 1)->window + first + j);
                const P pivot = P::load_unaligned(view.given + stage.multipliers + first + j);
                sum += kSigned ? pivot * state : state;
            });
            add_to(coupled, stage.multipliers + first, sums);
        });
    });
}

[[gnu::flatten]] void add_products(const StagesView& view, const double* x, double* cost,
                                   double* coupled) {
    add_products_as<Join::sum>(view, x, cost, coupled);
}

[[gnu::flatten]] void add_size_product(const StagesView& view, const double* x, double* y) {
    add_products_as<Join::sum_of_sizes>(view, x, y, y);
}

[[gnu::flatten]] void choose_scale(const StagesView& view, const double* diagonal, int slots,
                                   double* scale) {
    const Quad one = Quad::splat(1), least = Quad::splat(1 / kLargestScale);
    for (int i = 0; i < slots; i += 4) {
        const Quad weight = max(one, abs(Quad::load(diagonal + i)));
        max(least, inverse_root_of_two(weight)).store(scale + i);
    }
    for (const Stage* stage = view.stages; stage < view.stages + view.last; ++stage) {
        for (int i = 0; i < stage->next; i += 4) {
            const Quad of_states = Quad::load_unaligned(scale + (stage + 1)->window + i);
            (one / of_states).store(scale + stage->multipliers + i);
        }
    }
}

inline bool are_equal(const double* a, const double* b, int length) {
    for (int i = 0; i < length; i += 4) {
        if (!(abs(Quad::load(a + i) - Quad::load(b + i)).sum() == 0)) return false;
    }
    return true;
}

/// Lets a stage read the blocks of the one before, where those are equal to its own.
inline void share_blocks(const StagesView& view, Stage& stage, int next, int stride) {
    stage.use = stage.own;
    if (&stage == view.stages || (&stage - 1)->size != stage.size) return;
    const Stage& earlier = *(&stage - 1);
    if (earlier.next == stage.next &&
        are_equal(stage.own.transposed, earlier.use.transposed, stage.size * next) &&
        are_equal(view.given + stage.multipliers, view.given + earlier.multipliers, next))
        stage.use = {earlier.use.dynamics, earlier.use.transposed, stage.own.hessian};
    if (stage.own.hessian && earlier.use.hessian &&
        are_equal(stage.own.hessian, earlier.use.hessian, stage.size * stride))
        stage.use.hessian = earlier.use.hessian;
}

[[gnu::flatten]] bool close(const StagesView& given, const double* scale) {
    const StagesView view = given;
    Quad off_one{};
    for (int i = 0; i < view.first_bundled; i += 4) {
        const Quad sign = Quad::load(view.given + i), used = sign * Quad::load(view.is_used + i);
        off_one += abs(abs(sign) - Quad::splat(1));
        (used * Quad::load(scale + i)).store(view.factor + i);
        (used / Quad::load(scale + i)).store(view.inverse + i);
    }
    for (Stage* stage = view.stages; stage <= view.stages + view.last; ++stage) {
        with_shape(*stage, [&](auto, auto next, auto size) {
            const auto [F, transposed, H] = stage->own;
            share_blocks(view, *stage, 4 * next, 4 * size);
            if (stage->use.dynamics != F) return;
            each(next, [&](int down) {
                const Quad sign = -Quad::load(view.given + stage->multipliers + 4 * down);
                each(size, [&](int q) {
                    Quad square[4];
                    unroll<4>([&](int r) {
                        square[r] = sign * Quad::load(transposed + 4 * ((4 * q + r) * next + down));
                    });
                    transpose(square);
                    unroll<4>([&](int r) { square[r].store(F + 4 * ((4 * down + r) * size + q)); });
                });
            });
        });
    }
    return off_one.sum() == 0;
}

constexpr BlockKernels kTable{add_products, add_size_product, choose_scale, close};

}  // namespace

const BlockKernels BlockKernels::ARROW_ISA = kTable;

}  // namespace solver_arrow
