#include "parametric/assembly.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <limits>
#include <numeric>
#include <stdexcept>
#include <utility>

namespace solver_arrow {
namespace {

constexpr std::size_t kLeastHeight = 4;  // Of columns that are worth copying without their lists.

/// Calls visit(column, rows, shift) for each strip at each stage. Its rows are `rows` + `shift`.
template <class Visit>
void for_strips(std::span<const Stretch> stretches, Visit visit) {
    for (const Stretch& stretch : stretches) {
        const Index* const row = stretch.row.data();
        for (const auto [down, right] : stretch.shifts) {
            for (const auto [column, begin, end] : stretch.strips) {
                visit(column + right, std::span(row + begin, row + end), down);
            }
        }
    }
}

bool strictly_rising(const Index* values, std::size_t count) {
    Index falls = 0;
    for (std::size_t k = 1; k < count; ++k) falls |= values[k - 1] >= values[k];
    return falls == 0;
}

/// Large ones get huge pages, which spares most of the time that their first use takes.
template <class T>
std::vector<T> filled(std::size_t size, T value) {
    std::vector<T> values;
    values.reserve(size);
#if defined(MADV_HUGEPAGE)
    constexpr std::uintptr_t kHugePage = 2 << 20;
    const auto address = reinterpret_cast<std::uintptr_t>(values.data());
    const std::uintptr_t begin = (address + kHugePage - 1) / kHugePage * kHugePage;
    const std::uintptr_t end = (address + size * sizeof(T)) / kHugePage * kHugePage;
    if (begin < end) madvise(reinterpret_cast<void*>(begin), end - begin, MADV_HUGEPAGE);
#endif
    values.assign(size, value);
    return values;
}

template <bool kAdds, class T, class Value>
void scatter(T* out, std::span<const Index> at, Value value) {
    const auto put = [&](std::size_t e) { out[at[e]] = kAdds ? out[at[e]] + value(e) : value(e); };
    std::size_t e = 0;
    for (; e + 4 <= at.size(); e += 4) put(e), put(e + 1), put(e + 2), put(e + 3);
    for (; e < at.size(); ++e) put(e);
}

void copy_strided(const double* in, std::ptrdiff_t step, std::size_t count, double* out) {
    std::size_t i = 0;
    for (; i + 4 <= count; i += 4, in += 4 * step) {
        const double a = in[0], b = in[step], c = in[2 * step], d = in[3 * step];
        out[i] = a, out[i + 1] = b, out[i + 2] = c, out[i + 3] = d;
    }
    for (; i < count; ++i, in += step) out[i] = *in;
}

}  // namespace

Assembly::Assembly(Shape shape, std::span<const Term> terms, std::span<const Parameter> parameters)
    : shape_(shape) {
    const std::vector<Stretch> stretches = stretches_of(terms, parameters, shape.upper);
    const RowList index = find_pattern(stretches);
    for (const Stretch& stretch : stretches) add_runs(stretch, index.data());
    for (Run& run : runs_) run.find_columns();
}

/// Sets `start_` and `overlaps_`, and returns the row of each entry of a matrix.
Assembly::RowList Assembly::find_pattern(std::span<const Stretch> stretches) {
    if (shape_.columns == 0) {
        std::vector<char> reached(shape_.rows);
        for_strips(stretches, [&](Index, std::span<const Index> rows, Index shift) {
            if (overlaps_) return;
            for (Index row : rows) overlaps_ |= std::exchange(reached[row + shift], 1);
        });
        return {};
    }
    std::vector<std::size_t> ends(shape_.columns + 1);
    for_strips(stretches, [&](Index column, auto rows, Index) { ends[column + 1] += rows.size(); });
    std::partial_sum(ends.begin(), ends.end(), ends.begin());
    const std::size_t total = ends.back();
    if (total > std::numeric_limits<Index>::max()) {
        throw std::invalid_argument("the stacked QP has too many nonzeros for 32-bit indices");
    }
    RowList index(total);
    for_strips(stretches, [&](Index column, std::span<const Index> rows, Index shift) {
        Index* out = index.data() + std::exchange(ends[column], ends[column] + rows.size());
        for (Index row : rows) *out++ = row + shift;
    });

    start_.assign(shape_.columns + 1, 0);
    for (Index column = 0; column < shape_.columns; ++column) {
        Index *const begin = index.data() + (column ? ends[column - 1] : 0),
                     *end = index.data() + ends[column],
                     *const kept = index.data() + start_[column];
        if (!strictly_rising(begin, end - begin)) {
            std::sort(begin, end);
            end = std::unique(begin, end);
        }
        if (kept != begin) std::copy(begin, end, kept);
        start_[column + 1] = start_[column] + static_cast<Index>(end - begin);
    }
    overlaps_ = size() < total;
    return index;
}

/// A run ends where other terms change the columns that it shares with them.
void Assembly::add_runs(const Stretch& stretch, const Index* index) {
    const bool is_vector = shape_.columns == 0;
    const auto place_of = [&](Index row, Index column, Index guess) {
        if (is_vector) return row;
        const Index begin = start_[column], end = start_[column + 1];
        if (begin <= guess && guess < end && index[guess] == row) return guess;
        return static_cast<Index>(std::lower_bound(index + begin, index + end, row) - index);
    };
    const auto repeats = [&](const Index* at, Index base, Stretch::Place shift) {
        for (const auto [column, begin, end] : stretch.strips) {
            const Index* const own = &start_[column + shift.column];
            if (base + at[begin] < own[0] || base + at[end - 1] >= own[1]) return false;
            Index differs = 0;
            for (Index e = begin; e < end; ++e) {
                differs |= index[base + at[e]] - shift.row - stretch.row[e];
            }
            if (differs) return false;
        }
        return true;
    };
    const Term& term = *stretch.term;
    for (Index k = 0; k < std::ssize(stretch.shifts); ++k) {
        const Stretch::Place shift = stretch.shifts[k];
        const Index base =
            place_of(stretch.row[0] + shift.row, stretch.strips[0].column + shift.column, -1);
        if (k == 0 || !(is_vector || repeats(runs_.back().at.data(), base, shift))) {
            Run run{term.weight, term.block,   term.times,  stretch.first_stage + k,
                    {},          stretch.from, stretch.row, stretch.block_column};
            run.at.reserve(stretch.row.size());
            Index at = base - 1;
            for (const auto [column, begin, end] : stretch.strips) {
                for (Index e = begin; e < end; ++e) {
                    at = place_of(stretch.row[e] + shift.row, column + shift.column, at + 1);
                    run.at.push_back(at - base);
                }
            }
            runs_.push_back(std::move(run));
        }
        runs_.back().bases.push_back(base);
        runs_.back().row_shifts.push_back(shift.row);
    }
}

template <bool kAdds>
void Assembly::Run::write(std::span<const Parameter> parameters, double* values) const {
    // All is copied to locals, which `values` cannot alias.
    const double w = weight;
    const std::span<const Index> offsets = at;
    const Index *const first = from.data(), *const second = column.data();
    if (block.parameter < 0) {
        for (Index base : bases) scatter<kAdds>(values + base, offsets, [=](auto) { return w; });
        return;
    }
    const Table& table = parameters[block.parameter].current();
    const auto each_stage = [&](auto write_stage) {
        const double* in = table.row(block.stage + first_stage);
        const std::size_t stride = table.stride;
        for (Index base : bases) write_stage(std::exchange(in, in + stride), values + base);
    };
    if (times.parameter >= 0) {
        const Table& vector = parameters[times.parameter].current();
        if (kAdds && vector.is_shared_zero()) return;
        const double* factor = vector.row(times.stage + first_stage);
        each_stage([&](const double* in, double* out) {
            scatter<kAdds>(out, offsets,
                           [=](auto e) { return w * in[first[e]] * factor[second[e]]; });
            factor += vector.stride;
        });
    } else if (kAdds && table.is_shared_zero()) {
        return;
    } else if (!kAdds && w == 1 && height > 0) {
        each_stage([=, height = height, step = step](const double* in, double* out) {
            for (std::size_t e = 0; e < offsets.size(); e += height) {
                copy_strided(in + first[e], step, height, out + offsets[e]);
            }
        });
    } else {
        each_stage([=](const double* in, double* out) {
            scatter<kAdds>(out, offsets, [=](auto e) { return w * in[first[e]]; });
        });
    }
}

void Assembly::Run::find_columns() {
    const std::size_t length = std::ranges::count(column, column.front());
    if (length < kLeastHeight || at.size() % length != 0) return;
    step = from[1] - from[0];
    for (std::size_t e = 1; e < at.size(); ++e) {
        if (e % length != 0 && (at[e] != at[e - 1] + 1 || from[e] != from[e - 1] + step)) return;
    }
    height = length;
}

SparseMatrix Assembly::build(std::span<const Parameter> parameters) const {
    SparseMatrix part{shape_.rows, shape_.columns, start_,
                      filled<Index>(shape_.columns ? size() : 0, 0), filled(size(), shape_.absent)};
    for (const Run& run : runs_) {
        overlaps_ ? run.write<true>(parameters, part.value.data())
                  : run.write<false>(parameters, part.value.data());
        for (std::size_t k = 0; shape_.columns && k < run.bases.size(); ++k) {
            scatter<false>(part.index.data() + run.bases[k], run.at,
                           [row = run.row.data(), shift = run.row_shifts[k]](auto e) {
                               return row[e] + shift;
                           });
        }
    }
    return part;
}

void Assembly::refresh(std::span<const Parameter> parameters, std::size_t revision,
                       double* values) const {
    if (overlaps_) std::fill_n(values, size(), shape_.absent);
    const auto has_changed = [&](Factor f) {
        return f.parameter >= 0 && parameters[f.parameter].revision > revision;
    };
    for (const Run& run : runs_) {
        if (overlaps_) {
            run.write<true>(parameters, values);
        } else if (has_changed(run.block) || has_changed(run.times)) {
            run.write<false>(parameters, values);
        }
    }
}

}  // namespace solver_arrow
