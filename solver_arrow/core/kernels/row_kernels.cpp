// Compiled once for each instruction set. The formulas are in row_kernels.hpp.
#include "kernels/row_kernels.hpp"

#include "kernels/dense.hpp"
#include "kernels/sizes.hpp"

namespace solver_arrow {
namespace {

inline Quad at(const double* vector, int slot) { return Quad::load(vector + slot); }

template <class Body>
inline void for_each_bundle(const StagesView& view, Body&& body) {
    for (const Bundle* b = view.bundles; b < view.bundles + view.bundle_count; ++b)
        body(b->slacks, view.strips + b->first_strip, view.strips + b->end_strip);
}

[[gnu::flatten]] Pivots factor(const StagesView& given, const double* diagonal, double least_slack,
                               double least_row) {
    const StagesView view = given;
    const Quad one = Quad::splat(1), rho = Quad::splat(least_slack), delta = Quad::splat(least_row);
    Quad raised{}, failed{};
    for_each_bundle(view, [&](int slacks, const Strip* first, const Strip* end) {
        Quad variance{};
        if (slacks >= 0) {
            // Padding has the diagonal of a row.
            const Quad own = where_positive(at(view.is_used, slacks), at(diagonal, slacks), one);
            const Quad rise = where_greater(rho, own, rho, Quad{});
            raised += rise;
            failed += where_greater(own + rise, 0.5 * rho, Quad{}, one);
            variance = one / (own + rise);
            variance.store(view.inverse + slacks);
        }
        for (const Strip* strip = first; strip < end; ++strip) {
            const Quad e = at(view.factor, strip->rows), spread = variance * e * e;
            Quad own = where_positive(at(view.is_used, strip->rows), -at(diagonal, strip->rows),
                                      Quad::splat(kFixed));
            const Quad rise = where_greater(delta, own + spread, delta, Quad{});
            raised += rise;
            own += rise;
            const Quad inverse = one / (own + spread);
            inverse.store(view.inverse + strip->rows);
            (variance * e * inverse).store(view.pull + strip->rows);
            variance = variance * (own * inverse);
        }
    });
    return failed.sum() > 0   ? Pivots::failed
           : raised.sum() > 0 ? Pivots::regularised
                              : Pivots::exact;
}

/// z = (Δ + σ e eᵀ)⁻¹ (right - e σ g) for one bundle. Returns eᵀz.
template <class Right>
inline Quad solve_bundle(const StagesView& view, Quad slack, const Strip* first, const Strip* end,
                         Right&& right, double* z) {
    for (const Strip* strip = first; strip < end; ++strip) {
        const Quad miss = right(*strip) - at(view.factor, strip->rows) * slack;
        miss.store(z + 4 * (strip - first));
        slack += at(view.pull, strip->rows) * miss;
    }
    Quad sum{};
    for (const Strip* strip = end; strip-- > first;) {
        double* const to = z + 4 * (strip - first);
        const Quad own =
            at(view.inverse, strip->rows) * Quad::load(to) - at(view.pull, strip->rows) * sum;
        own.store(to);
        sum += at(view.factor, strip->rows) * own;
    }
    return sum;
}

inline Quad free_slack(const StagesView& view, int slacks, const double* x) {
    return slacks < 0 ? Quad{} : at(view.inverse, slacks) * at(x, slacks);
}

[[gnu::flatten]] void eliminate(const StagesView& given, const double* x, double* windows,
                                int stride) {
    const StagesView view = given;
    for_each_bundle(view, [&](int slacks, const Strip* first, const Strip* end) {
        Quad weight{};
        for (const Strip* strip = first; strip < end; ++strip)
            weight = max(weight, at(view.inverse, strip->rows));
        if (weight.largest() <= 2 / kFixed) return;
        solve_bundle(
            view, free_slack(view, slacks, x), first, end,
            [&](const Strip& strip) { return at(x, strip.rows); }, view.scratch);
        for (const Strip* strip = first; strip < end; ++strip) {
            const Quad z = at(view.scratch, 4 * static_cast<int>(strip - first));
            for (int c = strip->first_column; c < strip->end_column; ++c)
                windows[long{view.columns[c]} * stride] += (z * at(view.values, 4 * c)).sum();
        }
    });
}

[[gnu::flatten]] void recover(const StagesView& given, double* x) {
    const StagesView view = given;
    const auto miss = [&](const Strip& strip) {
        Quad sum = -at(x, strip.rows);
        for (int c = strip.first_column; c < strip.end_column; ++c)
            sum += x[view.columns[c]] * at(view.values, 4 * c);
        return sum;
    };
    for_each_bundle(view, [&](int slacks, const Strip* first, const Strip* end) {
        const Quad free = free_slack(view, slacks, x);
        double* const z = x + (first < end ? first->rows : 0);
        const Quad pressure = solve_bundle(view, -free, first, end, miss, z);
        if (slacks >= 0) (free - at(view.inverse, slacks) * pressure).store(x + slacks);
    });
}

template <Join How>
[[gnu::flatten]] void add_product(const StagesView& given, const double* x, double* y) {
    const StagesView view = given;
    const auto join = [](Quad sum, Quad entry, Quad factor) {
        return sum + (How == Join::sum ? entry : abs(entry)) * factor;
    };
    for_each_bundle(view, [&](int slacks, const Strip* first, const Strip* end) {
        for (const Strip* strip = first; strip < end; ++strip) {
            const Quad z = at(x, strip->rows);
            Quad sum = at(y, strip->rows);
            if (slacks >= 0) {
                sum = join(sum, at(view.factor, strip->rows), at(x, slacks));
                join(at(y, slacks), at(view.factor, strip->rows), z).store(y + slacks);
            }
            for (int c = strip->first_column; c < strip->end_column; ++c)
                sum = join(sum, at(view.values, 4 * c), Quad::splat(x[view.columns[c]]));
            sum.store(y + strip->rows);
            // Most rows are inactive.
            if (abs(z).sum() == 0) continue;
            for (int c = strip->first_column; c < strip->end_column; ++c)
                y[view.columns[c]] += join(Quad{}, at(view.values, 4 * c), z).sum();
        }
    });
}

[[gnu::flatten]] void choose_scale(const StagesView& given, double* scale) {
    const StagesView view = given;
    const Quad limit = Quad::splat(kLargestScale);
    for_each_bundle(view, [&](int slacks, const Strip* first, const Strip* end) {
        for (const Strip* strip = first; strip < end; ++strip) {
            Quad top = slacks < 0 ? Quad{} : abs(at(view.given, strip->rows)) * at(scale, slacks);
            for (int c = strip->first_column; c < strip->end_column; ++c)
                top = max(top, scale[view.columns[c]] * abs(at(view.given_values, 4 * c)));
            top = where_positive(top, min(max(top, Quad::splat(1) / limit), limit), Quad::splat(1));
            inverse_root_of_two(top * top).store(scale + strip->rows);
        }
    });
}

[[gnu::flatten]] void close(const StagesView& given, const double* scale) {
    const StagesView view = given;
    for_each_bundle(view, [&](int slacks, const Strip* first, const Strip* end) {
        for (const Strip* strip = first; strip < end; ++strip) {
            const Quad of_rows = at(scale, strip->rows);
            if (slacks >= 0)
                (of_rows * at(scale, slacks) * at(view.given, strip->rows))
                    .store(view.factor + strip->rows);
            for (int c = strip->first_column; c < strip->end_column; ++c)
                (scale[view.columns[c]] * of_rows * at(view.given_values, 4 * c))
                    .store(view.values + 4 * c);
        }
    });
}

constexpr RowKernels kTable{
    factor,       eliminate, recover, add_product<Join::sum>, add_product<Join::sum_of_sizes>,
    choose_scale, close};

}  // namespace

const RowKernels RowKernels::ARROW_ISA = kTable;

}  // namespace solver_arrow
