#include "parametric/parametric_qp.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "problem/matrix_input.hpp"

namespace solver_arrow {
namespace {

constexpr double kAsymmetryTolerance = 1e-6;

/// The sum of a function of the values, in lanes so that the compiler can use vectors.
template <class Function>
double sum(std::span<const double> values, Function function) {
    double lanes[8] = {};
    std::size_t k = 0;
    for (; k + 8 <= values.size(); k += 8) {
        for (int lane = 0; lane < 8; ++lane) lanes[lane] += function(values[k + lane]);
    }
    for (; k < values.size(); ++k) lanes[0] += function(values[k]);
    return std::accumulate(lanes, lanes + 8, 0.0);
}

/// NaN is one.
double nonzeros(std::span<const double> values) {
    return sum(values, [](double value) { return value != 0 ? 1.0 : 0.0; });
}

bool gather(const Parameter& parameter, std::span<const double> dense, std::span<double> stored) {
    if (!parameter.symmetric && stored.size() == dense.size()) {
        std::ranges::copy(dense, stored.begin());
        return true;
    }
    for (std::size_t k = 0; k < stored.size(); ++k) stored[k] = dense[parameter.pattern[k]];
    double found = nonzeros(stored);
    if (parameter.symmetric) {
        const std::int64_t size = parameter.shape[0];
        std::int64_t row = 0;
        for (std::size_t k = 0; k < stored.size(); ++k) {
            while (parameter.pattern[k] >= (row + 1) * size) ++row;
            const std::int64_t column = parameter.pattern[k] - row * size;
            if (column == row) continue;
            const double mirrored = dense[column * size + row], gap = mirrored - stored[k];
            if (!(std::abs(gap) <= kAsymmetryTolerance * std::abs(stored[k]))) return false;
            found += mirrored != 0;
            stored[k] += gap / 2;
        }
    }
    return found == nonzeros(dense);
}

void repeat_start(std::span<double> values, std::size_t period) {
    for (std::size_t k = period; k < values.size(); k += period) {
        std::copy_n(values.begin(), period, values.begin() + k);
    }
}

void add(const Terms& terms, const double* slots, double* part) {
    const double weight = terms.weight;
    const std::size_t count = terms.at.size();
    const Index *at = terms.at.data(), *first = terms.first.data(), *second = terms.second.data();
    if (terms.second.empty()) {
        for (std::size_t k = 0; k < count; ++k) part[at[k]] += weight * slots[first[k]];
    } else {
        for (std::size_t k = 0; k < count; ++k) {
            part[at[k]] += weight * slots[first[k]] * slots[second[k]];
        }
    }
}

}  // namespace

ParametricQp::ParametricQp(Recipe recipe)
    : recipe_(std::move(recipe)), committed_(recipe_.slots), parts_(std::move(recipe_.parts)) {
    std::vector<PartSet> of_slot(committed_.size());
    for (std::size_t part = 0; part < parts_.size(); ++part) {
        parts_[part].value.resize(recipe_.leading[part].size());
        for (Index slot : recipe_.leading[part]) of_slot.at(slot).set(part);
    }
    for (const Terms& terms : recipe_.terms) {
        for (Index slot : terms.first) of_slot.at(slot).set(terms.part);
        for (Index slot : terms.second) of_slot.at(slot).set(terms.part);
    }
    for (const Parameter& parameter : recipe_.parameters) {
        PartSet& feeds = feeds_.emplace_back();
        for (std::size_t k = 0; k < parameter.stages * parameter.stored_size(); ++k) {
            feeds |= of_slot.at(parameter.slot + k);
        }
    }
    stale_.set();
}

std::span<double> ParametricQp::open(std::size_t index) {
    const Parameter& own = parameter(index);
    written_.push_back(index);
    return std::span(recipe_.slots).subspan(own.slot, own.stages * own.stored_size());
}

bool ParametricQp::write(std::size_t index, std::span<const double> dense) {
    const Parameter& own = parameter(index);
    const std::size_t from = own.dense_size(), to = own.stored_size();
    const std::size_t given = dense.size() == from ? 1 : own.stages;
    if (dense.size() != given * from) return revert();
    const std::span<double> slots = open(index);
    for (std::size_t stage = 0; stage < given; ++stage) {
        if (!gather(own, dense.subspan(stage * from, from), slots.subspan(stage * to, to))) {
            return revert();
        }
    }
    repeat_start(slots, given * to);
    return true;
}

bool ParametricQp::write_stored(std::size_t index, std::span<const double> stored) {
    const std::span<double> slots = open(index);
    if (stored.size() != slots.size()) return revert();
    std::ranges::copy(stored, slots.begin());
    return true;
}

bool ParametricQp::fill(std::size_t index, double value) {
    const std::span<double> slots = open(index);
    if (parameter(index).is_matrix() || slots.empty()) return revert();
    std::ranges::fill(slots, value);
    return true;
}

bool ParametricQp::fits(const Parameter& own) const {
    const double* slots = recipe_.slots.data();
    const std::size_t begin = own.slot, end = begin + own.stages * own.stored_size();
    if (own.is_matrix()) return all_finite({slots + begin, slots + end});
    bool good = true;
    for (std::size_t k = begin; k < end; ++k) {
        good &= (recipe_.least[k] <= slots[k]) & (slots[k] <= recipe_.most[k]);
    }
    for (Index k = 0; k < own.compared; ++k) good &= slots[own.lower + k] <= slots[own.upper + k];
    return good;
}

bool ParametricQp::commit() {
    for (std::size_t index : written_) {
        if (!fits(parameter(index))) return revert();
    }
    for (std::size_t index : written_) {
        const Parameter& own = parameter(index);
        const auto from = recipe_.slots.begin() + own.slot;
        const auto end = from + own.stages * own.stored_size();
        if (std::equal(from, end, committed_.begin() + own.slot)) continue;
        std::copy(from, end, committed_.begin() + own.slot);
        stale_ |= feeds_[index];
        unsent_ |= feeds_[index];
    }
    written_.clear();
    return true;
}

bool ParametricQp::revert() {
    for (std::size_t index : written_) {
        const Parameter& own = parameter(index);
        std::copy_n(committed_.begin() + own.slot, own.stages * own.stored_size(),
                    recipe_.slots.begin() + own.slot);
    }
    written_.clear();
    return false;
}

const Parts& ParametricQp::parts() {
    for (std::size_t part = 0; part < parts_.size(); ++part) {
        if (!stale_[part]) continue;
        std::ranges::transform(recipe_.leading[part], parts_[part].value.begin(),
                               [slots = committed_.data()](Index slot) { return slots[slot]; });
    }
    for (const Terms& terms : recipe_.terms) {
        if (stale_[terms.part]) add(terms, committed_.data(), parts_[terms.part].value.data());
    }
    stale_.reset();
    return parts_;
}

void ParametricQp::load(Solver& solver) {
    if (unsent_.none()) return;
    const auto& [P, c, A, b, G, h_l, h_u, x_l, x_u] = parts();
    const auto matrix = [&](const SparseMatrix& part) {
        return unsent_[&part - parts_.data()] ? std::optional(part.view()) : std::nullopt;
    };
    const auto vector = [&](const SparseMatrix& part) {
        return unsent_[&part - parts_.data()] ? std::optional(std::span(part.value)) : std::nullopt;
    };
    solver.update_from({matrix(P), matrix(A), matrix(G), vector(c), vector(b), vector(h_l),
                        vector(h_u), vector(x_l), vector(x_u)});
    unsent_.reset();
}

}  // namespace solver_arrow
