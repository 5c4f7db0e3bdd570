// Compiled once for each instruction set.
#include "problem/passes.hpp"

#include "kernels/simd.hpp"

namespace solver_arrow {
namespace {

/// Reads and writes the same lanes of each vector. Past the end it reads zeros.
template <bool Whole>
struct At {
    int offset, count;

    Lanes operator()(const double* vector) const {
        return Whole ? Lanes::load_unaligned(vector + offset)
                     : Lanes::load_some(vector + offset, count);
    }
    void set(double* vector, Lanes value) const {
        Whole ? value.store_unaligned(vector + offset) : value.store_some(vector + offset, count);
    }
};

template <class Body>
void for_each(int length, Body&& body) {
    int first = 0;
    for (; first + Lanes::kLanes <= length; first += Lanes::kLanes)
        body(At<true>{first, Lanes::kLanes});
    if (first < length) body(At<false>{first, length - first});
}

Lanes is_greater(Lanes a, Lanes b) { return where_greater(a, b, Lanes::splat(1), Lanes{}); }
Lanes differs(Lanes a, Lanes b) { return is_greater(max(a, b), min(a, b)); }

void list(Lanes flags, int first, Differences& found) {
    for_each_greater(flags, Lanes{}, [&](int lane) {
        if (found.count < found.room) found.places[found.count] = first + lane;
        ++found.count;
    });
}

[[gnu::flatten]] bool all_finite(const double* values, int length) {
    Lanes zeros{};
    for_each(length, [&](auto at) { zeros = either(zeros, 0 * at(values)); });
    return zeros.sum() == 0;
}

[[gnu::flatten]] bool all_between(const double* values, BoundsView bounds, int length) {
    Lanes outside{};
    for_each(length, [&](auto at) {
        outside = either(outside, unless_between(at(bounds.lower), at(values), at(bounds.upper)));
    });
    return outside.sum() == 0;
}

[[gnu::flatten]] bool take_values(const double* given, const double* old, double* to, int length,
                                  int first, Differences& differences) {
    Differences found = differences;
    Lanes zeros{};
    for_each(length, [&](auto at) {
        const Lanes value = at(given);
        at.set(to, value);
        zeros = either(zeros, 0 * value);
        if (found.count <= found.room) list(differs(value, at(old)), first + at.offset, found);
    });
    differences = found;
    return zeros.sum() == 0;
}

[[gnu::flatten]] NewBounds take_bounds(BoundsView given, BoundsView old, double* new_lower,
                                       double* new_upper, double infinite_from, int length,
                                       int first, Differences& differences) {
    Differences found = differences;
    const Lanes far = Lanes::splat(infinite_from), infinite = Lanes::splat(__builtin_huge_val());
    const Lanes one = Lanes::splat(1);
    Lanes invalid{}, other_equal{}, other_absent{};
    for_each(length, [&](auto at) {
        Lanes lower = at(given.lower), upper = at(given.upper);
        // NaN is neither less nor greater.
        invalid += one - is_greater(far, lower) * is_greater(upper, -far);
        lower = where_greater(lower, -far, lower, -infinite);
        upper = where_greater(far, upper, upper, infinite);
        invalid += is_greater(lower, upper);
        at.set(new_lower, lower);
        at.set(new_upper, upper);

        const Lanes old_lower = at(old.lower), old_upper = at(old.upper);
        other_equal += abs(is_greater(upper, lower) - is_greater(old_upper, old_lower));
        other_absent +=
            abs(is_greater(far, min(upper, -lower)) - is_greater(far, min(old_upper, -old_lower)));
        if (found.count <= found.room)
            list(differs(lower, old_lower) + differs(upper, old_upper), first + at.offset, found);
    });
    differences = found;
    return {invalid.sum() == 0, other_equal.sum() == 0, other_absent.sum() == 0};
}

[[gnu::flatten]] BoundSums bounds(const double* value, const double* multiplier,
                                  const double* lower, const double* upper, int length) {
    const Lanes infinite = Lanes::splat(__builtin_huge_val()), zero{};
    Lanes violation{}, largest{}, support{};
    for_each(length, [&](auto at) {
        const Lanes v = at(value), z = at(multiplier), low = at(lower), high = at(upper);
        violation = max(violation, max(low - v, v - high));
        largest = max(largest, where_greater(infinite, min(high, -low), abs(v), zero));
        support += z * where_positive(z, high, where_positive(-z, low, zero));
    });
    return {violation.largest(), largest.largest(), support.sum()};
}

[[gnu::flatten]] GradientSums gradient(const double* x, const double* const (&terms)[5],
                                       int length) {
    Lanes residual{}, largest{}, xPx{}, cx{}, everything{};
    for_each(length, [&](auto at) {
        Lanes sum{};
        unroll<5>([&](int k) {
            const Lanes term = at(terms[k]);
            sum += term;
            largest = max(largest, abs(term));
        });
        residual = max(residual, abs(sum));
        everything += sum;
        xPx += at(x) * at(terms[0]);
        cx += at(x) * at(terms[1]);
    });
    return {residual.largest(), largest.largest(), xPx.sum(), cx.sum(), everything.sum()};
}

constexpr UserPasses kTable{all_finite, all_between, take_values, take_bounds, bounds, gradient};

}  // namespace

const UserPasses UserPasses::ARROW_ISA = kTable;

}  // namespace solver_arrow
