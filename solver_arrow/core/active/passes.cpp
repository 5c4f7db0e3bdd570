// Compiled once for each instruction set. The formulas are in passes.hpp.
#include "active/passes.hpp"

#include "kernels/simd.hpp"

namespace solver_arrow {
namespace {

constexpr double kInfinity = __builtin_huge_val();

/// Reads and writes the same lanes of each vector.
struct At {
    int offset;

    Lanes operator()(const double* vector) const { return Lanes::load(vector + offset); }
    void set(double* vector, Lanes value) const { value.store(vector + offset); }
};

template <class Body>
void for_each(int length, Body&& body) {
    for (int i = 0; i < length; i += Lanes::kLanes) body(At{i});
}

/// Positive where the output is a value, and not a multiplier.
Lanes outputs_value(const ActiveView& v, At at) { return abs(at(v.is_variable) - at(v.held)); }

// The views come by reference and are copied, so that stores cannot seem to change their pointers.

[[gnu::flatten]] void apply_sides(const ActiveView& view) {
    const ActiveView v = view;
    const Lanes infinite = Lanes::splat(kInfinity), zero{};
    for_each(v.slots, [&](At at) {
        const Lanes side = at(v.side), active = abs(side), variable = at(v.is_variable);
        const Lanes lower = where_positive(at(v.present[0]), -at(v.bound[0]), -infinite);
        const Lanes upper = where_positive(at(v.present[1]), at(v.bound[1]), infinite);
        const Lanes pinned = where_positive(side, upper, where_positive(active, lower, zero));
        const Lanes held = where_positive(variable, active, at(v.is_inequality) - active);
        const Lanes sign = where_positive(variable, -side, side);
        at.set(v.held, held);
        at.set(v.right, where_positive(at(v.is_inequality), pinned, at(v.target)));
        at.set(v.unknowns, where_positive(held, pinned, at(v.unknowns)));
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
    Lanes everything{};  // A maximum may skip a NaN; a sum does not.
    for_each(v.slots, [&](At at) {
        const Lanes excess = at(v.residual) - at(v.right), w = at(v.unknowns);
        const Lanes residual = where_positive(at(v.held), Lanes{}, -excess);
        const Lanes is_row = Lanes::splat(1) - at(v.is_variable);
        residuals.add(is_row, abs(residual));
        sizes.add(is_row, max(abs(at(v.residual)), abs(at(v.right))));
        sizes.add(at(v.is_variable), abs(w));
        everything += 0 * (excess + w);
        at.set(v.output, where_positive(at(v.held), excess, w));
        at.set(v.residual, residual);
    });
    if (everything.sum() != 0) return {{kInfinity, kInfinity}, {0, 0}};
    return {residuals.sizes(), sizes.sizes()};
}

[[gnu::flatten]] void begin_terms(const ActiveView& view, double* sizes) {
    const ActiveView v = view;
    for_each(v.slots, [&](At at) {
        at.set(sizes, abs(at(v.unknowns)));
        at.set(v.leeway, abs(at(v.cost_diagonal) * at(v.unknowns)) + abs(at(v.right)));
    });
}

[[gnu::flatten]] double weigh(const ActiveView& view, const Floor& given) {
    const ActiveView v = view;
    const Floor floor = given;
    const Lanes primal = Lanes::splat(floor.least.primal), dual = Lanes::splat(floor.least.dual);
    Lanes worst{};
    for_each(v.slots, [&](At at) {
        const Lanes variable = at(v.is_variable), scale = at(v.scale);
        const Lanes allowed = floor.share * at(v.leeway) +
                              min(where_positive(variable, dual, primal), floor.cap * scale);
        worst = max(worst, abs(at(v.residual)) / (allowed + Lanes::splat(1e-300)));
        const Lanes of_unknown =
            floor.share * abs(at(v.unknowns)) +
            min(where_positive(variable, primal, dual), Lanes::splat(floor.cap) / scale);
        at.set(v.leeway, where_positive(at(v.held), allowed, of_unknown));
    });
    return worst.largest();
}

[[gnu::flatten]] Sizes add_change(const ActiveView& view, const double* change) {
    const ActiveView v = view;
    Largest changes;
    for_each(v.slots, [&](At at) {
        at.set(v.output, at(v.output) + at(change));
        changes.add(outputs_value(v, at), abs(at(change)));
    });
    return changes.sizes();
}

[[gnu::flatten]] Violations violations(const ActiveView& view, Sizes margin) {
    const ActiveView v = view;
    alignas(64) static constexpr double kLane[8] = {0, 1, 2, 3, 4, 5, 6, 7};
    const Lanes one = Lanes::splat(1);
    Lanes slot = Lanes::load(kLane), worst{}, where{}, count{};
    for_each(v.slots, [&](At at) {
        const Lanes output = at(v.output);
        const Lanes allowed =
            at(v.leeway) +
            where_positive(abs(at(v.side)), Lanes::splat(margin.dual), Lanes::splat(margin.primal));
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

[[gnu::flatten]] void keep_outputs(const ActiveView& view) {
    const ActiveView v = view;
    for_each(v.slots, [&](At at) {
        at.set(v.unknowns, where_positive(at(v.held), at(v.unknowns), at(v.output)));
    });
}

[[gnu::flatten]] void round_off(const ActiveView& view) {
    const ActiveView v = view;
    for_each(v.slots, [&](At at) {
        const Lanes output = min(max(at(v.output), at(v.low)), at(v.high));
        at.set(v.unknowns, where_positive(at(v.held), at(v.unknowns), output));
        at.set(v.output, where_positive(at(v.held) * at(v.is_variable), Lanes{} - output, Lanes{}));
    });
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

constexpr ActivePasses kTable{apply_sides, begin_product, balance,           begin_terms,
                              weigh,       add_change,    violations,        keep_outputs,
                              round_off,   combine,       add_outer_product, multiply};

}  // namespace

const ActivePasses ActivePasses::ARROW_ISA = kTable;

}  // namespace solver_arrow
