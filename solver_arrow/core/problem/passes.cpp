// Compiled once for each instruction set.
#include "problem/passes.hpp"

#include "kernels/simd.hpp"

namespace solver_arrow {
namespace {

/// Calls body(load) for each stretch of lanes. Past the end, load gives zeros.
template <class Body>
void for_each(int length, Body&& body) {
    int first = 0;
    for (; first + Lanes::kLanes <= length; first += Lanes::kLanes) {
        body([&](const double* vector) { return Lanes::load_unaligned(vector + first); });
    }
    if (first == length) return;
    body([&](const double* vector) { return Lanes::load_some(vector + first, length - first); });
}

[[gnu::flatten]] SideSums sides(const double* value, const double* multiplier, const double* lower,
                                const double* upper, int length) {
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

constexpr UserPasses kTable{sides, gradient};

}  // namespace

const UserPasses UserPasses::ARROW_ISA = kTable;

}  // namespace solver_arrow
