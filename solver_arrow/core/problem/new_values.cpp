#include "problem/new_values.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>

#include "kernels/dispatch.hpp"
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
    return a.size() == b.size() && (a.empty() || a.data() == b.data() ||
                                    std::memcmp(a.data(), b.data(), a.size_bytes()) == 0);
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

NewValues::NewValues(const Problem& qp, Isa isa)
    : passes_(built_for<UserPasses>(isa)),
      diagonal_entry_(qp.n(), -1),
      changed_((qp.n() + qp.p() + qp.m()) / 4) {
    const auto parts = parts_of(qp);
    for (int part = 0; part < kParts; ++part) values_[part].reserve(parts[part]->size());
    pairs_.reserve(qp.P.index.size() / 2);
    std::vector<Index> next_below(qp.n());
    std::size_t upper_pairs = 0;
    // Counted from 1, since 0 is kNowhere.
    std::vector<Place> own, mirrored;
    for (Index col = 0; col < qp.n(); ++col) {
        Index k = qp.P.start[col];
        for (; k < qp.P.start[col + 1] && qp.P.index[k] < col; ++k) {
            pairs_.push_back({k, next_below[qp.P.index[k]]++});
        }
        if (k < qp.P.start[col + 1] && qp.P.index[k] == col) diagonal_entry_[col] = k++;
        next_below[col] = k;
        for (Index i = qp.P.start[col]; i < k; ++i) {
            const bool is_off = i != diagonal_entry_[col];
            upper_.index.push_back(qp.P.index[i]);
            own.push_back(i + 1);
            mirrored.push_back(is_off ? pairs_[upper_pairs++][1] + 1 : kNowhere);
        }
        upper_.start.push_back(static_cast<Index>(upper_.index.size()));
    }
    from_upper_ = {Scatter(own, 1), Scatter(mirrored, 1)};
}

bool NewValues::take(const Problem& qp, const DataView& change) {
    if (change.P || change.A || change.G) qp.catch_up();
    given_.fill(false);
    keeps_kinds_ = true;
    differences_ = {changed_.data(), static_cast<int>(changed_.size()), 0};
    return (!change.P || take_matrix(P, qp.P, *change.P)) &&
           (!change.A || take_matrix(A, qp.A, *change.A)) &&
           (!change.G || take_matrix(G, qp.G, *change.G)) && take_vector(c, qp, change.c, 0) &&
           take_vector(b, qp, change.b, qp.n()) &&
           take_bounds(h_l, qp, change.h_l, change.h_u, qp.n() + qp.p()) &&
           take_bounds(x_l, qp, change.x_l, change.x_u, 0);
}

Changes NewValues::changes() const {
    Changes found;
    for (Part part : {P, A, G}) found.matrices[part] = given_[part];
    if (differences_.count <= differences_.room)
        found.few = std::span(changed_).first(differences_.count);
    return found;
}

bool NewValues::take_matrix(Part part, const SparseMatrix& current, const SparseView& given) {
    if (given.rows != current.rows || given.cols != current.cols ||
        given.start.size() != current.start.size() || given.index.size() != given.value.size()) {
        return false;
    }
    std::vector<double>& values = values_[part];
    if (same_bytes(given.start, current.start) && same_bytes(given.index, current.index)) {
        if (same_bytes(given.value, current.value)) return true;
        Differences none{nullptr, -1, 0};
        values.resize(current.value.size());
        if (!passes_.take_values(given.value.data(), nullptr, values.data(),
                                 static_cast<int>(values.size()), 0, none))
            return false;
    } else if (part == P && same_bytes(given.start, upper_.start) &&
               same_bytes(given.index, upper_.index)) {
        return take_upper_triangle(current, given);
    } else if (!spread(given, current, values) || !all_finite(values)) {
        return false;
    }
    if (part == P && !symmetrise(current)) return false;
    given_[part] = values != current.value;
    return true;
}

bool NewValues::take_upper_triangle(const SparseMatrix& whole, const SparseView& given) {
    if (!passes_.all_finite(given.value.data(), static_cast<int>(given.value.size()))) return false;
    values_[P].resize(whole.value.size());
    for (const Scatter& scatter : from_upper_) scatter(given.value.data(), values_[P].data());
    given_[P] = values_[P] != whole.value;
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

bool NewValues::take_vector(Part part, const Problem& qp, const MaybeVector& given, Index first) {
    if (!given) return true;
    const std::vector<double>& old = *parts_of(qp)[part];
    if (given->size() != old.size()) return false;
    values_[part].resize(old.size());
    given_[part] = true;
    return passes_.take_values(given->data(), old.data(), values_[part].data(),
                               static_cast<int>(old.size()), first, differences_);
}

bool NewValues::take_bounds(Part part, const Problem& qp, const MaybeVector& given_lower,
                            const MaybeVector& given_upper, Index first) {
    if (!given_lower && !given_upper) return true;
    const std::span<const double> old_lower = *parts_of(qp)[part],
                                  old_upper = *parts_of(qp)[part + 1];
    const auto lower = given_lower.value_or(old_lower), upper = given_upper.value_or(old_upper);
    if (lower.size() != old_lower.size() || upper.size() != old_upper.size()) return false;
    for (int k : {0, 1}) {
        values_[part + k].resize(lower.size());
        given_[part + k] = true;
    }
    const NewBounds sides =
        passes_.take_bounds({lower.data(), upper.data()}, {old_lower.data(), old_upper.data()},
                            values_[part].data(), values_[part + 1].data(), kInfiniteFrom,
                            static_cast<int>(lower.size()), first, differences_);
    keeps_kinds_ &= sides.same_equal && (part == x_l || sides.same_absent);
    return sides.valid;
}

void NewValues::exchange(Problem& problem) noexcept {
    const auto parts = parts_of(problem);
    for (int part = 0; part < kParts; ++part) {
        if (!given_[part]) continue;
        std::swap(values_[part], *parts[part]);
        if (part <= G) ++problem.revision[part];
    }
}

}  // namespace solver_arrow
