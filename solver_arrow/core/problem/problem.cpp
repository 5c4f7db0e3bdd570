#include "problem/problem.hpp"

#include <algorithm>
#include <cmath>

#include "problem/matrix_input.hpp"
#include "support/message.hpp"

namespace solver_arrow {
namespace {

using Vector = std::vector<double>;

/// The length that a vector must have, and why.
struct Extent {
    Index size;
    const char* matrix;
    const char* unit;
};

template <class T>
const T& latest(const std::optional<T>& change, const T& current) {
    return change ? *change : current;
}

void check_length(std::span<const double> vector, const char* name, const Extent& extent) {
    if (std::ssize(vector) == extent.size) return;
    reject(name, " has length ", vector.size(), ", but ", extent.matrix, " has ", extent.size, " ",
           extent.unit);
}

void check_finite(std::span<const double> vector, const char* name) {
    if (all_finite(vector)) return;
    const auto bad = std::ranges::find_if(vector, [](double v) { return !std::isfinite(v); });
    reject(name, "[", bad - vector.begin(), "] is ", std::isnan(*bad) ? "NaN" : "infinite");
}

/// Stored zeros reserve places for later values, unless they look like an accident: in a matrix
/// that had to be tidied, or one that is mostly zeros, such as a diagonal made of dense blocks.
void prepare_matrix(SparseMatrix& matrix, const char* name, bool keep_zeros) {
    const bool was_canonical = make_canonical(matrix, name);
    if (keep_zeros) return;
    if (!was_canonical || 2 * std::ranges::count(matrix.value, 0.0) >= std::ssize(matrix.value)) {
        drop_zeros(matrix);
    }
}

void prepare_constraints(std::optional<SparseMatrix>& change, const SparseMatrix& current,
                         const char* name, Index n, bool keep_zeros) {
    if (change) prepare_matrix(*change, name, keep_zeros);
    const SparseMatrix& matrix = latest(change, current);
    if (matrix.cols == n) return;
    if (matrix.rows > 0) reject(name, " has ", matrix.cols, " columns, but P has ", n);
    change = SparseMatrix{0, n, std::vector<Index>(n + 1), {}, {}};
}

void prepare_bound(std::optional<Vector>& change, const Vector& current, const char* name,
                   double absent, const Extent& extent) {
    // A bound that is infinite throughout follows its matrix to a new size.
    if (!change && std::ssize(current) != extent.size &&
        std::ranges::count(current, absent) == std::ssize(current)) {
        change = Vector(extent.size, absent);
    }
    check_length(latest(change, current), name, extent);
    if (!change) return;
    for (double& value : *change) {
        if (std::abs(value) < kInfiniteFrom) continue;
        const auto i = &value - change->data();
        if (std::isnan(value)) reject(name, "[", i, "] is NaN");
        if ((value > 0) != (absent > 0)) {
            reject(name, "[", i, "] = ", value,
                   " is infinite on the wrong side: no value satisfies it");
        }
        value = absent;
    }
}

void check_order(const Vector& lower, const Vector& upper, const char* name) {
    for (std::size_t i = 0; i < lower.size(); ++i) {
        if (lower[i] > upper[i]) {
            reject(name, "_l[", i, "] = ", lower[i], " is above ", name, "_u[", i,
                   "] = ", upper[i]);
        }
    }
}

template <class T>
void swap_if_given(std::optional<T>& change, T& current) {
    if (change) std::swap(*change, current);
}

}  // namespace

void Problem::prepare(Data& change, bool keep_zeros) const {
    if (change.P) {
        prepare_matrix(*change.P, "P", keep_zeros);
        make_symmetric(*change.P, "P");
    }
    const Extent variables{latest(change.P, P).cols, "P", "columns"};
    if (variables.size == 0) reject("P is empty: the problem needs at least one variable");
    prepare_constraints(change.A, A, "A", variables.size, keep_zeros);
    prepare_constraints(change.G, G, "G", variables.size, keep_zeros);
    const Extent rows{latest(change.G, G).rows, "G", "rows"};

    check_length(latest(change.c, c), "c", variables);
    check_length(latest(change.b, b), "b", {latest(change.A, A).rows, "A", "rows"});
    if (change.c) check_finite(*change.c, "c");
    if (change.b) check_finite(*change.b, "b");
    prepare_bound(change.h_l, h_l, "h_l", -kInfinity, rows);
    prepare_bound(change.h_u, h_u, "h_u", kInfinity, rows);
    prepare_bound(change.x_l, x_l, "x_l", -kInfinity, variables);
    prepare_bound(change.x_u, x_u, "x_u", kInfinity, variables);
    check_order(latest(change.h_l, h_l), latest(change.h_u, h_u), "h");
    check_order(latest(change.x_l, x_l), latest(change.x_u, x_u), "x");
}

void Problem::keep_places(Data& change) const {
    for (const auto& [given, current] :
         {std::pair{&change.P, &P}, {&change.A, &A}, {&change.G, &G}}) {
        if (!*given || (*given)->rows != current->rows || (*given)->cols != current->cols) continue;
        SparseMatrix both = with_places_of(**given, *current);
        if (2 * both.index.size() <= 3 * (*given)->index.size()) *given = std::move(both);
    }
}

void Problem::exchange(Data& change) noexcept {
    swap_if_given(change.P, P);
    swap_if_given(change.A, A);
    swap_if_given(change.G, G);
    swap_if_given(change.c, c);
    swap_if_given(change.b, b);
    swap_if_given(change.h_l, h_l);
    swap_if_given(change.h_u, h_u);
    swap_if_given(change.x_l, x_l);
    swap_if_given(change.x_u, x_u);
}

Point Problem::zero_point() const { return {Vector(n()), Vector(p()), Vector(m()), Vector(n())}; }

void Problem::check(const WarmStart& guess) const {
    const auto check_part = [](const std::optional<std::span<const double>>& part, const char* name,
                               const Extent& extent) {
        if (!part) return;
        check_length(*part, name, extent);
        check_finite(*part, name);
    };
    check_part(guess.x, "warm_start.x", {n(), "P", "columns"});
    check_part(guess.y, "warm_start.y", {p(), "A", "rows"});
    check_part(guess.z, "warm_start.z", {m(), "G", "rows"});
    check_part(guess.z_box, "warm_start.z_box", {n(), "P", "columns"});
}

void Problem::check_sizes(const Point& point, const char* name) const {
    const std::array sizes{std::ssize(point.x), std::ssize(point.y), std::ssize(point.z),
                           std::ssize(point.z_box)};
    if (std::ranges::equal(sizes, std::array{n(), p(), m(), n()})) return;
    reject(name, " must have the lengths ", n(), ", ", p(), ", ", m(), " and ", n(),
           " in x, y, z and z_box");
}

void Problem::check(const Point& point, const char* name) const {
    check_sizes(point, name);
    for (const Vector* part : {&point.x, &point.y, &point.z, &point.z_box})
        check_finite(*part, name);
}

void check(const FactorSettings& settings) {
    resolve(settings.isa);
    if (settings.threads < 1) reject("threads must be at least 1, not ", settings.threads);
    if (!(settings.memory_limit > 0)) {
        reject("memory_limit must be a positive number of bytes, not ", settings.memory_limit);
    }
}

void check(const Settings& settings) {
    check(static_cast<const FactorSettings&>(settings));
    for (const auto& [name, eps] :
         {std::pair{"eps_abs", settings.eps_abs}, {"eps_rel", settings.eps_rel}}) {
        if (!(eps >= 0 && eps < kInfinity))
            reject(name, " must be finite and not negative, not ", eps);
    }
    if (settings.eps_abs == 0 && settings.eps_rel == 0)
        reject("eps_abs and eps_rel cannot both be 0");
    if (settings.max_iter < 1) reject("max_iter must be at least 1, not ", settings.max_iter);
    if (!(settings.time_limit > 0)) {
        reject("time_limit must be a positive number of seconds, not ", settings.time_limit);
    }
}

}  // namespace solver_arrow
