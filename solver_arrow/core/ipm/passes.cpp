// Compiled once for each instruction set. The formulas are in passes.hpp.
#include "ipm/passes.hpp"

#include "kernels/panel_kernels.hpp"
#include "kernels/simd.hpp"

namespace solver_arrow {
namespace {

/// Gondzio's band around μ, within which a product needs no correction.
constexpr double kLowestProduct = 0.1, kHighestProduct = 10;
/// δ lets a slack stray from its room by δ z, which must stay small beside the room between bounds.
constexpr double kShareOfWidth = 1e-2;

/// Reads and writes the same lanes of each vector.
struct Tile {
    int offset;
    int contents;

    Lanes operator()(const double* vector) const { return Lanes::load(vector + offset); }
    void set(double* vector, Lanes value) const { value.store(vector + offset); }
    bool has_both_bounds() const { return (contents & 3) == 3; }
    bool has_inequality() const { return contents & kHasInequality; }

    template <class Body>
    void for_each_bound(Body&& body) const {
        unroll<2>([&]<int Side>(Constant<Side> side) {
            if (contents >> Side & 1) body(side, [](Lanes value) { return Side ? value : -value; });
        });
    }
};

template <class Body>
void for_each_tile(const IterateView& it, Body&& body) {
    constexpr int kTiles = Lanes::kLanes / kTile;
    for (int tile = it.first_tile; tile < it.end_tile; tile += kTiles) {
        body(Tile{tile * kTile, it.contents[tile] | it.contents[tile + kTiles - 1]});
    }
}

// The views come by reference and are copied, so that stores cannot seem to change their pointers.

[[gnu::flatten]] void split(const IterateView& view) {
    const IterateView it = view;
    for_each_tile(it, [&](Tile at) {
        const Lanes x = at(it.unknowns) * at(it.is_variable);
        at.set(it.variables, x);
        at.set(it.multipliers, at(it.unknowns) - x);
        at.set(it.cost, x * at(it.cost_diagonal));
        at.set(it.coupled, Lanes{});
    });
}

[[gnu::flatten]] Measures measure(const IterateView& view) {
    const IterateView it = view;
    Lanes primal{}, primal_scale{}, dual{}, dual_scale{}, newton_primal{}, newton_dual{};
    Lanes quadratic{}, linear{}, support{}, support_terms{}, complementarity{}, primal_size{},
        dual_size{};
    for_each_tile(it, [&](Tile at) {
        const Lanes variable = at(it.is_variable), x = at(it.variables), net = at(it.net);
        const Lanes cost = at(it.cost), coupled = at(it.coupled), target = at(it.target);
        Lanes residual = target - (cost + coupled) - variable * net;
        if (at.has_inequality()) residual = where_positive(at(it.is_inequality), Lanes{}, residual);
        at.set(it.residual, residual);

        const Lanes of_variable = abs(residual) * variable, of_row = abs(residual) - of_variable;
        const Lanes terms = max(max(abs(cost), abs(coupled)), max(abs(target), abs(net)));
        newton_dual = max(newton_dual, of_variable);
        newton_primal = max(newton_primal, of_row);
        dual = max(dual, of_variable * at(it.inverse_scale));
        primal = max(primal, of_row * at(it.inverse_scale));
        dual_scale = max(dual_scale, terms * variable * at(it.inverse_scale));
        primal_size = max(primal_size, abs(x));
        dual_size = max(dual_size, max(abs(at(it.multipliers)), abs(net)));
        quadratic += x * cost;
        linear -= x * target;
        const auto add_support = [&](Lanes term) {
            support += term;
            support_terms += abs(term);
        };
        add_support(at(it.multipliers) * target);

        const Lanes value = where_positive(variable, x, cost + coupled);
        const Lanes unit = where_positive(variable, at(it.scale), at(it.inverse_scale));
        at.for_each_bound([&](int k, auto tau) {
            const BoundView& bound = it.bounds[k];
            const Lanes present = at(bound.present), s = at(bound.s);
            const Lanes room = at(bound.limit) - tau(value), r = present * (room - s);
            at.set(bound.residual, r);
            newton_primal = max(newton_primal, abs(r));
            primal = max(primal, -room * (present * unit));
            primal_scale = max(primal_scale, abs(value) * (present * unit));
            add_support(at(bound.limit) * max(tau(net), Lanes{}));
            complementarity += present * s * at(bound.z);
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
        Lanes weight{}, own_delta = Lanes::splat(delta);
        if (at.has_both_bounds()) {
            const auto& [lower, upper] = it.bounds;
            const Lanes most =
                kShareOfWidth * (at(lower.limit) + at(upper.limit)) / (at(lower.z) + at(upper.z));
            own_delta = where_positive(at(lower.present) * at(upper.present), min(own_delta, most),
                                       own_delta);
        }
        at.set(it.delta, own_delta);
        at.for_each_bound([&](int k, auto) {
            const BoundView& bound = it.bounds[k];
            const Lanes gain = at(bound.present) / (at(bound.s) + own_delta * at(bound.z));
            at.set(bound.gain, gain);
            weight += gain * at(bound.z);
        });
        Lanes diagonal =
            where_positive(at(it.is_variable), at(it.cost_diagonal) + Lanes::splat(rho) + weight,
                           Lanes::splat(-delta));
        if (at.has_inequality()) {
            diagonal = where_positive(at(it.is_inequality), Lanes::splat(-1) / weight, diagonal);
        }
        at.set(it.diagonal, diagonal);
    });
}

template <Aim::Kind Kind>
void right_side_for(const IterateView it, const Aim aim, const DirectionView earlier,
                    const DirectionView next) {
    for_each_tile(it, [&](Tile at) {
        Lanes shift{};
        at.for_each_bound([&](int k, auto tau) {
            const BoundView& bound = it.bounds[k];
            const Lanes s = at(bound.s), z = at(bound.z);
            Lanes q = -(s * z);
            if constexpr (Kind == Aim::corrector) {
                q += Lanes::splat(aim.mu) - aim.weight * at(earlier.s[k]) * at(earlier.z[k]);
            } else if constexpr (Kind == Aim::centrality) {
                const Lanes low = Lanes::splat(kLowestProduct * aim.mu);
                const Lanes high = Lanes::splat(kHighestProduct * aim.mu);
                const Lanes product = (s + aim.primal_step * at(earlier.s[k])) *
                                      (z + aim.dual_step * at(earlier.z[k]));
                q = at(earlier.aim[k]) + max(min(max(product, low), high) - product, -high);
            }
            at.set(next.aim[k], q);
            shift += tau(at(bound.gain) * (q - z * at(bound.residual)));
        });
        Lanes right = at(it.residual) - shift;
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

[[gnu::flatten]] Reach expand(const IterateView& view, const DirectionView& direction) {
    const IterateView it = view;
    const DirectionView d = direction;
    Lanes primal{}, dual{}, ds_z{}, s_dz{}, ds_dz{};
    for_each_tile(it, [&](Tile at) {
        Lanes dv = at(d.unknowns);
        if (at.has_inequality()) {
            dv = where_positive(at(it.is_inequality), (at(it.shift) - dv) * at(it.diagonal), dv);
        }
        at.for_each_bound([&](int k, auto tau) {
            const BoundView& bound = it.bounds[k];
            const Lanes s = at(bound.s), z = at(bound.z);
            const Lanes gap = at(bound.residual) - tau(dv);
            const Lanes dz = at(bound.gain) * (at(d.aim[k]) - z * gap);
            const Lanes ds = at(bound.present) * (gap + at(it.delta) * dz);
            at.set(d.s[k], ds);
            at.set(d.z[k], dz);
            const Lanes inverse = Lanes::splat(-1) / (s * z);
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
        Lanes net{};
        at.for_each_bound([&](int k, auto tau) {
            const BoundView& bound = it.bounds[k];
            const Lanes z = at(bound.z) + dual_step * at(d.z[k]);
            at.set(bound.s, at(bound.s) + primal_step * at(d.s[k]));
            at.set(bound.z, z);
            net += tau(z * at(bound.present));
        });
        const Lanes step =
            where_positive(at(it.is_variable), Lanes::splat(primal_step), Lanes::splat(dual_step));
        Lanes unknowns = at(it.unknowns) + step * at(d.unknowns);
        if (at.has_inequality()) unknowns = where_positive(at(it.is_inequality), net, unknowns);
        at.set(it.unknowns, unknowns);
        at.set(it.net, net);
    });
}

[[gnu::flatten]] int predict_working_set(const IterateView& view, const DirectionView& direction,
                                         double primal_step, double dual_step,
                                         double* working_set) {
    const IterateView it = view;
    const DirectionView d = direction;
    const Lanes one = Lanes::splat(1);
    Lanes changes{};
    for_each_tile(it, [&](Tile at) {
        Lanes predicted{}, nearest = Lanes::splat(__builtin_huge_val());
        at.for_each_bound([&](int k, auto tau) {
            const BoundView& bound = it.bounds[k];
            const Lanes s = at(bound.s), z = at(bound.z);
            const Lanes lead = dual_step * at(d.z[k]) * s - primal_step * at(d.s[k]) * z;
            const Lanes chosen = where_greater(nearest, s, at(bound.present) * lead, Lanes{});
            predicted = where_positive(chosen, tau(one), predicted);
            nearest = where_positive(at(bound.present), s, nearest);
        });
        changes += min(abs(predicted - at(working_set)), one);
        at.set(working_set, predicted);
    });
    return static_cast<int>(changes.sum());
}

constexpr Passes kTable{split,  measure, linearise,          right_side,
                        expand, advance, predict_working_set};

}  // namespace

const Passes Passes::ARROW_ISA = kTable;

}  // namespace solver_arrow
