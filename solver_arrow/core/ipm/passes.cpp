// Compiled once for each instruction set. The formulas are in passes.hpp.
#include "ipm/passes.hpp"

#include "kernels/panel_kernels.hpp"
#include "kernels/simd.hpp"

namespace solver_arrow {
namespace {

/// Gondzio's band around μ, within which a product needs no correction.
constexpr double kLowestProduct = 0.1, kHighestProduct = 10;

/// Reads and writes one tile of each vector.
struct Tile {
    int offset;
    unsigned char contents;

    Quad operator()(const double* vector) const { return Quad::load(vector + offset); }
    void set(double* vector, Quad value) const { value.store(vector + offset); }
    bool has_inequality() const { return contents & kHasInequality; }

    template <class Body>
    void for_each_side(Body&& body) const {
        unroll<2>([&]<int Side>(Constant<Side> side) {
            if (contents >> Side & 1) body(side, [](Quad value) { return Side ? value : -value; });
        });
    }
};

template <class Body>
void for_each_tile(const IterateView& it, Body&& body) {
    for (int tile = it.first_tile; tile < it.end_tile; ++tile)
        body(Tile{tile * kTile, it.contents[tile]});
}

// The views come by reference and are copied, so that stores cannot seem to change their pointers.

[[gnu::flatten]] void split(const IterateView& view) {
    const IterateView it = view;
    for_each_tile(it, [&](Tile at) {
        const Quad x = at(it.unknowns) * at(it.is_variable);
        at.set(it.variables, x);
        at.set(it.multipliers, at(it.unknowns) - x);
        at.set(it.cost, x * at(it.cost_diagonal));
        at.set(it.coupled, Quad{});
    });
}

[[gnu::flatten]] Measures measure(const IterateView& view) {
    const IterateView it = view;
    Quad primal{}, primal_scale{}, dual{}, dual_scale{}, newton_primal{}, newton_dual{};
    Quad quadratic{}, linear{}, support{}, support_terms{}, complementarity{}, primal_size{},
        dual_size{};
    for_each_tile(it, [&](Tile at) {
        const Quad variable = at(it.is_variable), x = at(it.variables), net = at(it.net);
        const Quad cost = at(it.cost), coupled = at(it.coupled), target = at(it.target);
        Quad residual = target - (cost + coupled) - variable * net;
        if (at.has_inequality()) residual = where_positive(at(it.is_inequality), Quad{}, residual);
        at.set(it.residual, residual);

        const Quad of_variable = abs(residual) * variable, of_row = abs(residual) - of_variable;
        const Quad terms = max(max(abs(cost), abs(coupled)), max(abs(target), abs(net)));
        newton_dual = max(newton_dual, of_variable);
        newton_primal = max(newton_primal, of_row);
        dual = max(dual, of_variable * at(it.inverse_scale));
        primal = max(primal, of_row * at(it.inverse_scale));
        dual_scale = max(dual_scale, terms * variable * at(it.inverse_scale));
        primal_size = max(primal_size, abs(x));
        dual_size = max(dual_size, max(abs(at(it.multipliers)), abs(net)));
        quadratic += x * cost;
        linear -= x * target;
        const auto add_support = [&](Quad term) {
            support += term;
            support_terms += abs(term);
        };
        add_support(at(it.multipliers) * target);

        const Quad value = where_positive(variable, x, cost + coupled);
        const Quad unit = where_positive(variable, at(it.scale), at(it.inverse_scale));
        at.for_each_side([&](int k, auto tau) {
            const SideView& side = it.side[k];
            const Quad present = at(side.present), s = at(side.s);
            const Quad room = at(side.bound) - tau(value), r = present * (room - s);
            at.set(side.residual, r);
            newton_primal = max(newton_primal, abs(r));
            primal = max(primal, -room * (present * unit));
            primal_scale = max(primal_scale, abs(value) * (present * unit));
            add_support(at(side.bound) * max(tau(net), Quad{}));
            complementarity += present * s * at(side.z);
        });
    });
    return {primal.largest(),        primal_scale.largest(),
            dual.largest(),          dual_scale.largest(),
            newton_primal.largest(), newton_dual.largest(),
            quadratic.sum(),         linear.sum(),
            support.sum(),           support_terms.sum(),
            complementarity.sum(),   primal_size.largest(),
            dual_size.largest()};
}

[[gnu::flatten]] void linearise(const IterateView& view, double rho, double delta) {
    const IterateView it = view;
    for_each_tile(it, [&](Tile at) {
        Quad weight{};
        at.for_each_side([&](int k, auto) {
            const SideView& side = it.side[k];
            const Quad gain = at(side.present) / (at(side.s) + delta * at(side.z));
            at.set(side.gain, gain);
            weight += gain * at(side.z);
        });
        Quad diagonal =
            where_positive(at(it.is_variable), at(it.cost_diagonal) + Quad::splat(rho) + weight,
                           Quad::splat(-delta));
        if (at.has_inequality()) {
            diagonal = where_positive(at(it.is_inequality), Quad::splat(-1) / weight, diagonal);
        }
        at.set(it.diagonal, diagonal);
    });
}

template <Aim::Kind Kind>
void right_side_for(const IterateView it, const Aim aim, const DirectionView earlier,
                    const DirectionView next) {
    for_each_tile(it, [&](Tile at) {
        Quad shift{};
        at.for_each_side([&](int k, auto tau) {
            const SideView& side = it.side[k];
            const Quad s = at(side.s), z = at(side.z);
            Quad q = -(s * z);
            if constexpr (Kind == Aim::corrector) {
                q += Quad::splat(aim.mu) - aim.weight * at(earlier.s[k]) * at(earlier.z[k]);
            } else if constexpr (Kind == Aim::centrality) {
                const Quad low = Quad::splat(kLowestProduct * aim.mu);
                const Quad high = Quad::splat(kHighestProduct * aim.mu);
                const Quad product = (s + aim.primal_step * at(earlier.s[k])) *
                                     (z + aim.dual_step * at(earlier.z[k]));
                q = at(earlier.aim[k]) + max(min(max(product, low), high) - product, -high);
            }
            at.set(next.aim[k], q);
            shift += tau(at(side.gain) * (q - z * at(side.residual)));
        });
        Quad right = at(it.residual) - shift;
        if (at.has_inequality()) {
            at.set(it.shift, shift);
            right = where_positive(at(it.is_inequality), shift * at(it.diagonal), right);
        }
        at.set(next.unknowns, right);
    });
}

[[gnu::flatten]] void right_side(const IterateView& it, const Aim& aim,
                                 const DirectionView& earlier, const DirectionView& next) {
    switch (aim.kind) {
        case Aim::predictor:
            return right_side_for<Aim::predictor>(it, aim, earlier, next);
        case Aim::corrector:
            return right_side_for<Aim::corrector>(it, aim, earlier, next);
        case Aim::centrality:
            return right_side_for<Aim::centrality>(it, aim, earlier, next);
    }
}

[[gnu::flatten]] Reach expand(const IterateView& view, const DirectionView& direction,
                              double delta) {
    const IterateView it = view;
    const DirectionView d = direction;
    Quad primal{}, dual{}, ds_z{}, s_dz{}, ds_dz{};
    for_each_tile(it, [&](Tile at) {
        Quad dv = at(d.unknowns);
        if (at.has_inequality()) {
            dv = where_positive(at(it.is_inequality), (at(it.shift) - dv) * at(it.diagonal), dv);
        }
        at.for_each_side([&](int k, auto tau) {
            const SideView& side = it.side[k];
            const Quad s = at(side.s), z = at(side.z);
            const Quad gap = at(side.residual) - tau(dv);
            const Quad dz = at(side.gain) * (at(d.aim[k]) - z * gap);
            const Quad ds = at(side.present) * (gap + delta * dz);
            at.set(d.s[k], ds);
            at.set(d.z[k], dz);
            const Quad inverse = Quad::splat(-1) / (s * z);
            primal = max(primal, ds * z * inverse);
            dual = max(dual, s * dz * inverse);
            ds_z += ds * z;
            s_dz += s * dz;
            ds_dz += ds * dz;
        });
    });
    return {primal.largest(), dual.largest(), ds_z.sum(), s_dz.sum(), ds_dz.sum()};
}

[[gnu::flatten]] void advance(const IterateView& view, const DirectionView& direction,
                              double primal_step, double dual_step) {
    const IterateView it = view;
    const DirectionView d = direction;
    for_each_tile(it, [&](Tile at) {
        Quad net{};
        at.for_each_side([&](int k, auto tau) {
            const SideView& side = it.side[k];
            const Quad z = at(side.z) + dual_step * at(d.z[k]);
            at.set(side.s, at(side.s) + primal_step * at(d.s[k]));
            at.set(side.z, z);
            net += tau(z * at(side.present));
        });
        const Quad step =
            where_positive(at(it.is_variable), Quad::splat(primal_step), Quad::splat(dual_step));
        Quad unknowns = at(it.unknowns) + step * at(d.unknowns);
        if (at.has_inequality()) unknowns = where_positive(at(it.is_inequality), net, unknowns);
        at.set(it.unknowns, unknowns);
        at.set(it.net, net);
    });
}

constexpr Passes kTable{split, measure, linearise, right_side, expand, advance};

}  // namespace

const Passes Passes::ARROW_ISA = kTable;

}  // namespace solver_arrow
