#include "parametric/parameter.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <ranges>
#include <stdexcept>
#include <utility>

#include "problem/matrix_input.hpp"

namespace solver_arrow {
namespace {

constexpr double kAsymmetryTolerance = 1e-6;

std::int64_t mirror_of(std::int64_t at, std::int64_t size) { return at % size * size + at / size; }

/// A matrix is finite in its pattern, and zero elsewhere.
AllowedValues allowed_by(const Declaration& own) {
    if (!own.is_matrix()) return {own.least, own.most, own.dense_size(), own.stages};
    Table most{std::vector<double>(own.dense_size())}, least = most;
    for (std::int64_t at : own.pattern) {
        for (std::int64_t place : {at, own.symmetric ? mirror_of(at, own.shape[0]) : at})
            least.values[place] = -(most.values[place] = std::numeric_limits<double>::max());
    }
    return {least, most, own.dense_size(), own.stages};
}

}  // namespace

Parameter::Parameter(Declaration declaration, std::span<const double> stored)
    : Declaration(std::move(declaration)), allowed_(allowed_by(*this)) {
    if (!open_draft(stored.size(), stored_size())) {
        throw std::invalid_argument("a parameter's values are not one stage's or every stage's");
    }
    std::ranges::copy(stored, draft_.values.begin());
    current_ = draft_;
    discard();
    if (!symmetric) return;
    for (std::int64_t at : pattern) {
        pairs_.emplace_back(at, mirror_of(at, shape[0]));
    }
}

bool Parameter::open_draft(std::size_t given, std::size_t per_stage) {
    const bool shared = given == per_stage;
    if (!shared && given != stages * per_stage) return false;
    draft_.values.resize((shared ? 1 : stages) * stored_size());
    draft_.stride = shared ? 0 : stored_size();
    return drafted_ = true;
}

bool Parameter::draft_dense(std::span<const double> dense) {
    if (!open_draft(dense.size(), dense_size()) || !allowed_.admit(dense)) return false;
    if (symmetric) return gather_symmetric(dense);
    dense_size() == stored_size() ? void(std::ranges::copy(dense, draft_.values.begin()))
                                  : gather(dense);
    return true;
}

bool Parameter::draft_stored(std::span<const double> stored) {
    if (!open_draft(stored.size(), stored_size())) return false;
    std::ranges::copy(stored, draft_.values.begin());
    return is_matrix() ? all_finite(stored) : allowed_.admit(stored);
}

bool Parameter::draft_filled(double value) {
    if (is_matrix() || stored_size() == 0) return false;
    open_draft(stored_size(), stored_size());
    std::ranges::fill(draft_.values, value);
    return allowed_.admit(draft_.values);
}

void Parameter::gather(std::span<const double> dense) {
    double* stored = draft_.values.data();
    for (std::size_t stage = 0, size = dense_size(); stage < dense.size(); stage += size) {
        for (std::int64_t at : pattern) *stored++ = dense[stage + at];
    }
}

bool Parameter::gather_symmetric(std::span<const double> dense) {
    double* stored = draft_.values.data();
    for (std::size_t stage = 0, size = dense_size(); stage < dense.size(); stage += size) {
        for (const auto& [at, mirrored] : pairs_) {
            const double value = dense[stage + at], gap = dense[stage + mirrored] - value;
            if (gap != 0 && std::abs(gap) > kAsymmetryTolerance * std::abs(value)) return false;
            *stored++ = value + gap / 2;
        }
    }
    return true;
}

bool Parameter::accept() {
    if (!std::exchange(drafted_, false)) return false;
    const Index rows = draft_.stride || current_.stride ? stages : 1;
    const auto is_same = [&](Index k) {
        return std::equal(draft_.row(k), draft_.row(k) + stored_size(), current_.row(k));
    };
    if (std::ranges::all_of(std::views::iota(0, rows), is_same)) return false;
    std::swap(draft_, current_);
    return true;
}

}  // namespace solver_arrow
