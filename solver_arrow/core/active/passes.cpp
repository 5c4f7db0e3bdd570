// Compiled once for each instruction set. The formulas are in passes.hpp.
#include "active/passes.hpp"

#include "kernels/batch_kernels.hpp"
#include "kernels/dense.hpp"
#include "kernels/slots.hpp"

namespace solver_arrow {
namespace {

constexpr double kInfinity = __builtin_huge_val();

/// Positive where the output is a value, and not a multiplier.
Lanes outputs_value(const ActiveView& v, At at) { return abs(at(v.is_variable) - at(v.fixed)); }

// The views come by reference and are copied, so that stores cannot seem to change their pointers.

[[gnu::flatten]] void set_diagonal(const DiagonalView& view) {
    const DiagonalView v = view;
    const Lanes rho = Lanes::splat(v.rho), huge = Lanes::splat(kFixed);
    for_each(v.slots, [&](At at) {
        const Lanes cost = at(v.cost_diagonal), variable = at(v.is_variable);
        const Lanes weight = where_greater(rho, abs(cost), rho, cost);
        at.set(v.own, where_positive(variable, weight, Lanes::splat(-v.switched_delta)));
        at.set(v.diagonal,
               where_positive(at(v.fixed), where_positive(variable, huge, -huge), cost));
    });
}

[[gnu::flatten]] void set_outputs(double* to_output, const double* fixed, const double* diagonal,
                                  int length) {
    for_each(length, [&](At at) {
        at.set(to_output, where_positive(at(fixed), -at(diagonal), Lanes::splat(1)));
    });
}

[[gnu::flatten]] void press_on_bounds(double* net, const double* has_lower, const double* has_upper,
                                      double least, int length) {
    for_each(length, [&](At at) {
        const Lanes upper = where_greater(at(net), Lanes::splat(least), at(has_upper), Lanes{});
        at.set(net, upper - where_greater(Lanes::splat(-least), at(net), at(has_lower), Lanes{}));
    });
}

[[gnu::flatten]] void apply_working_set(const ActiveView& view) {
    const ActiveView v = view;
    const Lanes infinite = Lanes::splat(kInfinity), zero{};
    for_each(v.slots, [&](At at) {
        const Lanes side = at(v.working_set), active = abs(side), variable = at(v.is_variable);
        const Lanes lower = where_positive(at(v.present[0]), -at(v.bound[0]), -infinite);
        const Lanes upper = where_positive(at(v.present[1]), at(v.bound[1]), infinite);
        const Lanes pinned = where_positive(side, upper, where_positive(active, lower, zero));
        const Lanes fixed = where_positive(variable, active, at(v.is_inequality) - active);
        const Lanes sign = where_positive(variable, -side, side);
        at.set(v.fixed, fixed);
        at.set(v.right, where_positive(at(v.is_inequality), pinned, at(v.target)));
        at.set(v.unknowns, where_positive(fixed, pinned, at(v.unknowns)));
        at.set(v.low, where_positive(active, where_positive(sign, zero, -infinite), lower));
        at.set(v.high, where_positive(active, where_positive(sign, infinite, zero), upper));
        at.set(v.leeway, zero);
    });
}

[[gnu::flatten]] void begin_product(const ActiveView& view) {
    const ActiveView v = view;
    for_each(v.slots, [&](At at) { at.set(v.residual, at(v.cost_diagonal) * at(v.unknowns)); });
}

/// The largest sizes in the lanes of two kinds.
struct Largest {
    Lanes primal{}, dual{};

    void add(Lanes is_primal, Lanes size) {
        primal = max(primal, where_positive(is_primal, size, Lanes{}));
        dual = max(dual, where_positive(is_primal, Lanes{}, size));
    }
    Sizes sizes() const { return {primal.largest(), dual.largest()}; }
};

[[gnu::flatten]] Balance balance(const ActiveView& view) {
    const ActiveView v = view;
    Largest residuals, sizes;
    Lanes multiplier{}, gradient{}, everything{};  // A maximum may skip a NaN; a sum does not.
    for_each(v.slots, [&](At at) {
        const Lanes excess = at(v.residual) - at(v.right), w = at(v.unknowns);
        const Lanes residual = where_positive(at(v.fixed), Lanes{}, -excess);
        const Lanes is_row = Lanes::splat(1) - at(v.is_variable);
        residuals.add(is_row, abs(residual));
        sizes.add(is_row, max(abs(at(v.residual)), abs(at(v.right))));
        sizes.add(at(v.is_variable), abs(w));
        everything += 0 * (excess + w);
        const Lanes output = where_positive(at(v.fixed), excess, w);
        multiplier = max(multiplier, where_positive(outputs_value(v, at), Lanes{}, abs(output)));
        gradient =
            max(gradient, max(at(v.is_variable) * abs(at(v.right)), abs(at(v.cost_diagonal) * w)));
        at.set(v.output, output);
        at.set(v.residual, residual);
    });
    if (everything.sum() != 0) return {{kInfinity, kInfinity}, {0, 0}, 0, 0};
    return {residuals.sizes(), sizes.sizes(), multiplier.largest(), gradient.largest()};
}

[[gnu::flatten]] void begin_terms(const ActiveView& view, double* sizes) {
    const ActiveView v = view;
    for_each(v.slots, [&](At at) {
        at.set(sizes, abs(at(v.unknowns)));
        at.set(v.leeway, abs(at(v.cost_diagonal) * at(v.unknowns)) + abs(at(v.right)));
    });
}

[[gnu::flatten]] bool weigh(const ActiveView& view, const Allowance& given, double* allowances) {
    const ActiveView v = view;
    const Allowance beyond_rounding = given;
    const auto allowance = [&](Lanes terms, Lanes is_primal, Lanes unit) {
        const auto pick = [&](Sizes sizes) {
            return where_positive(is_primal, Lanes::splat(sizes.primal), Lanes::splat(sizes.dual));
        };
        const Lanes beyond = pick(beyond_rounding.least) +
                             min(beyond_rounding.share * terms, pick(beyond_rounding.most));
        return kRoundingShare * terms + max(min(beyond, beyond_rounding.cap * unit),
                                            beyond_rounding.absolute * is_primal * unit);
    };
    Lanes worst{};
    for_each(v.slots, [&](At at) {
        const Lanes variable = at(v.is_variable);
        const Lanes allowed = allowance(at(v.leeway), Lanes::splat(1) - variable, at(v.scale));
        worst = max(worst, abs(at(v.residual)) - allowed);
        at.set(allowances, allowed);
        // Clipping an unknown would spoil the equations that it is in, so it gets no share.
        const Lanes of_unknown = kRoundingShare * abs(at(v.unknowns)) +
                                 allowance(Lanes{}, variable, at(v.inverse_scale));
        at.set(v.leeway, where_positive(at(v.fixed), allowed, of_unknown));
    });
    return worst.largest() <= 0;
}

[[gnu::flatten]] Sizes add_change(const ActiveView& view, const double* change) {
    const ActiveView v = view;
    Largest changes;
    for_each(v.slots, [&](At at) {
        const Lanes output = at(v.output) + at(change);
        at.set(v.output, output);
        at.set(v.unknowns, where_positive(at(v.fixed), at(v.unknowns), output));
        changes.add(outputs_value(v, at), abs(at(change)));
    });
    return changes.sizes();
}

[[gnu::flatten]] Violations violations(const ActiveView& view, Sizes margin) {
    const ActiveView v = view;
    const Lanes one = Lanes::splat(1);
    Lanes slot = counting_from<Lanes>(0), worst{}, where{}, count{};
    for_each(v.slots, [&](At at) {
        const Lanes output = at(v.output);
        const Lanes allowed =
            at(v.leeway) + where_positive(abs(at(v.working_set)), Lanes::splat(margin.dual),
                                          Lanes::splat(margin.primal));
        const Lanes excess = max(at(v.low) - output, output - at(v.high)) - allowed;
        count += where_positive(excess, one, Lanes{});
        where = where_greater(excess, worst, slot, where);
        worst = max(excess, worst);
        slot += Lanes::splat(Lanes::kLanes);
    });
    const int total = static_cast<int>(count.sum());
    if (total == 0) return {0, -1};
    const Lanes at_worst = where_greater(Lanes::splat(worst.largest()), worst, Lanes{}, where);
    return {total, static_cast<int>(at_worst.largest())};
}

[[gnu::flatten]] int nearest_to_switching(const ActiveView& view, const int* skip, int* list,
                                          int room) {
    const ActiveView v = view;
    double urgency[kMostLanes + 1] = {kInfinity}, least = -kInfinity;
    int size = 1;
    for_each(v.slots, [&](At at) {
        const Lanes excess = max(at(v.low) - at(v.output), at(v.output) - at(v.high));
        for_each_greater(excess, Lanes::splat(least), [&](int lane) {
            const int slot = at.offset + lane;
            const double own = excess[lane];
            if (!(own > least) || slot == list[0] || skip[slot] >= 0) return;
            int place = size < room ? size++ : room - 1;
            for (; urgency[place - 1] < own; --place) {
                urgency[place] = urgency[place - 1];
                list[place] = list[place - 1];
            }
            urgency[place] = own;
            list[place] = slot;
            if (size == room) least = urgency[room - 1];
        });
    });
    return size;
}

[[gnu::flatten]] void keep_outputs(const ActiveView& view) {
    const ActiveView v = view;
    for_each(v.slots, [&](At at) {
        at.set(v.unknowns, where_positive(at(v.fixed), at(v.unknowns), at(v.output)));
    });
}

/// With r the residual, the gap is yᵀr - xᵀr, and xᵀPx is the gap less cᵀx and the support.
[[gnu::flatten]] Totals round_off(const ActiveView& view) {
    const ActiveView v = view;
    Largest residuals;
    Lanes clipped{}, largest_net{}, gap{}, rest{}, terms{};
    for_each(v.slots, [&](At at) {
        const Lanes output = min(max(at(v.output), at(v.low)), at(v.high));
        const Lanes variable = at(v.is_variable), sign = Lanes::splat(1) - 2 * variable;
        const Lanes w = where_positive(at(v.fixed), at(v.unknowns), output);
        const Lanes net = where_positive(at(v.fixed) * variable, Lanes{} - output, Lanes{});
        clipped = max(clipped, abs(output - at(v.output)));
        at.set(v.unknowns, w);
        at.set(v.output, net);

        residuals.add(sign, abs(at(v.residual)) * at(v.inverse_scale));
        largest_net = max(largest_net, abs(net) * at(v.inverse_scale));
        gap += sign * w * at(v.residual);
        rest += w * (at(v.right) + net);
        terms += abs(w) * (abs(at(v.right)) + abs(net));
    });
    return {residuals.sizes(),      largest_net.largest(), gap.sum(),
            (gap - rest).sum() / 2, terms.sum(),           clipped.largest() > 0};
}

[[gnu::flatten]] void combine(double* y, const double* start, const double* const* vectors,
                              const double* weights, int count, int length) {
    int first = 0;
    const auto in_blocks_of = [&]<int Parts>(Constant<Parts>) {
        for (; first + Parts * Lanes::kLanes <= length; first += Parts * Lanes::kLanes) {
            const auto at = [&](int part) { return At{first + part * Lanes::kLanes}; };
            Lanes sum[Parts];
            unroll<Parts>([&](int part) { sum[part] = start ? at(part)(start) : Lanes{}; });
            for (int k = 0; k < count; ++k) {
                unroll<Parts>([&](int part) { sum[part] += weights[k] * at(part)(vectors[k]); });
            }
            unroll<Parts>([&](int part) { at(part).set(y, sum[part]); });
        }
    };
    in_blocks_of(Constant<8 / Lanes::kParts>{});
    in_blocks_of(Constant<3>{});
    in_blocks_of(Constant<1>{});
}

[[gnu::flatten]] void add_outer_product(double* const* rows, int count, const double* u,
                                        double factor, int length) {
    for_each(length, [&](At at) {
        const Lanes scaled = factor * at(u);
        for (int k = 0; k < count; ++k) at.set(rows[k], at(rows[k]) + u[k] * scaled);
    });
}

[[gnu::flatten]] void multiply(double* y, const double* factors, int length) {
    for_each(length, [&](At at) { at.set(y, at(y) * at(factors)); });
}

[[gnu::flatten]] double largest(const double* x, int length) {
    Lanes top{};
    for_each(length, [&](At at) { top = max(top, abs(at(x))); });
    return top.largest();
}

[[gnu::flatten]] int differences(const double* a, const double* b, int length, int* list) {
    int count = 0;
    for_each(length, [&](At at) {
        for_each_greater(abs(b ? at(a) - at(b) : at(a)), Lanes{},
                         [&](int lane) { list[count++] = at.offset + lane; });
    });
    return count;
}

constexpr ActivePasses kTable{set_diagonal,  set_outputs, press_on_bounds,      apply_working_set,
                              begin_product, balance,     begin_terms,          weigh,
                              add_change,    violations,  nearest_to_switching, keep_outputs,
                              round_off,     combine,     add_outer_product,    multiply,
                              largest,       differences};

}  // namespace

const ActivePasses ActivePasses::ARROW_ISA = kTable;

}  // namespace solver_arrow
