#include "problem/new_values.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>

#include "problem/matrix_input.hpp"

namespace solver_arrow {
namespace {

template <class Qp>
auto parts_of(Qp& qp) {
    return std::array{&qp.P.value, &qp.A.value, &qp.G.value, &qp.c,  &qp.b,
                      &qp.h_l,     &qp.h_u,     &qp.x_l,     &qp.x_u};
}

template <class T>
bool same_bytes(std::span<const T> a, const std::vector<T>& b) {
    return a.size() == b.size() &&
           (a.empty() || std::memcmp(a.data(), b.data(), a.size_bytes()) == 0);
}

/// Spreads sorted columns over a pattern that holds all their nonzeros.
bool spread(const SparseView& given, const SparseMatrix& pattern, std::vector<double>& values) {
    if (given.start[0] != 0 || given.start.back() != std::ssize(given.index) ||
        !std::ranges::is_sorted(given.start)) {
        return false;
    }
    values.assign(pattern.value.size(), 0);
    for (Index col = 0; col < pattern.cols; ++col) {
        Index to = pattern.start[col], previous = -1;
        const Index end = pattern.start[col + 1];
        for (Index k = given.start[col]; k < given.start[col + 1]; ++k) {
            const Index row = given.index[k];
            if (row <= previous || row >= pattern.rows) return false;
            previous = row;
            while (to < end && pattern.index[to] < row) ++to;
            if (to < end && pattern.index[to] == row) {
                values[to++] = given.value[k];
            } else if (given.value[k] != 0) {
                return false;
            }
        }
    }
    return true;
}

}  // namespace

NewValues::NewValues(const Problem& qp) : diagonal_entry_(qp.n(), -1) {
    const auto parts = parts_of(qp);
    for (int part = 0; part < kParts; ++part) values_[part].reserve(parts[part]->size());
    pairs_.reserve(qp.P.index.size() / 2);
    std::vector<Index> next_below(qp.n());
    for (Index col = 0; col < qp.n(); ++col) {
        Index k = qp.P.start[col];
        for (; k < qp.P.start[col + 1] && qp.P.index[k] < col; ++k) {
            pairs_.push_back({k, next_below[qp.P.index[k]]++});
        }
        if (k < qp.P.start[col + 1] && qp.P.index[k] == col) diagonal_entry_[col] = k++;
        next_below[col] = k;
    }
}

bool NewValues::take(const Problem& qp, const DataView& change) {
    given_.fill(false);
    const auto take_finite = [&](Part part, const auto& given, const std::vector<double>& current) {
        if (!given) return true;
        if (given->size() != current.size() || !all_finite(*given)) return false;
        values_[part].assign(given->begin(), given->end());
        return given_[part] = true;
    };
    return (!change.P || take_matrix(P, qp.P, *change.P)) &&
           (!change.A || take_matrix(A, qp.A, *change.A)) &&
           (!change.G || take_matrix(G, qp.G, *change.G)) && take_finite(c, change.c, qp.c) &&
           take_finite(b, change.b, qp.b) && take_sides(h_l, qp, change) &&
           take_sides(x_l, qp, change);
}

bool NewValues::take_matrix(Part part, const SparseMatrix& current, const SparseView& given) {
    if (given.rows != current.rows || given.cols != current.cols ||
        given.start.size() != current.start.size() || given.index.size() != given.value.size()) {
        return false;
    }
    std::vector<double>& values = values_[part];
    if (same_bytes(given.start, current.start) && same_bytes(given.index, current.index)) {
        if (same_bytes(given.value, current.value)) return true;
        values.assign(given.value.begin(), given.value.end());
    } else if (!spread(given, current, values)) {
        return false;
    }
    if (!all_finite(values) || (part == P && !symmetrise(current))) return false;
    given_[part] = values != current.value;
    return true;
}

bool NewValues::symmetrise(const SparseMatrix& pattern) {
    std::vector<double>& v = values_[P];
    if (std::ranges::all_of(pairs_, [&](auto pair) { return v[pair[0]] == v[pair[1]]; }))
        return true;
    const auto is_empty = [&](int triangle) {
        return std::ranges::all_of(pairs_, [&](auto pair) { return v[pair[triangle]] == 0; });
    };
    const bool triangular = is_empty(1) || is_empty(0);
    const auto diagonal = [&](Index k) {
        const Index entry = diagonal_entry_[pattern.index[k]];
        return entry < 0 ? 0 : v[entry];
    };
    for (const auto& [above, below] : pairs_) {
        const double a = v[above], b = v[below];
        if (!triangular && !mirror_each_other(a, b, diagonal(above), diagonal(below))) return false;
        v[above] = v[below] = triangular ? a + b : a / 2 + b / 2;
    }
    return true;
}

bool NewValues::take_sides(Part lower, const Problem& qp, const DataView& change) {
    const std::vector<double>* side[2];
    for (int k : {0, 1}) {
        const auto& given =
            *std::array{&change.h_l, &change.h_u, &change.x_l, &change.x_u}[lower + k - h_l];
        side[k] = parts_of(qp)[lower + k];
        if (!given) continue;
        if (given->size() != side[k]->size()) return false;
        std::vector<double>& values = values_[lower + k];
        values.resize(given->size());
        // NaN, and infinity on the wrong side, become NaN and fail the test of order below.
        const double sign = k ? 1 : -1, bad = std::numeric_limits<double>::quiet_NaN();
        std::ranges::transform(*given, values.begin(), [=](double value) {
            const double outward = sign * value;
            return outward >= kInfiniteFrom ? sign * kInfinity
                                            : (outward > -kInfiniteFrom ? value : bad);
        });
        given_[lower + k] = true;
        side[k] = &values;
    }
    if (!given_[lower] && !given_[lower + 1]) return true;
    return std::ranges::equal(*side[0], *side[1], std::less_equal{});
}

void NewValues::exchange(Problem& problem) noexcept {
    const auto parts = parts_of(problem);
    for (int part = 0; part < kParts; ++part) {
        if (given_[part]) std::swap(values_[part], *parts[part]);
    }
}

}  // namespace solver_arrow
