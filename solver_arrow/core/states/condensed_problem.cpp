#include "states/condensed_problem.hpp"

#include <algorithm>
#include <numeric>
#include <set>
#include <span>
#include <utility>

#include "problem/matrix_input.hpp"

namespace solver_arrow {
namespace {

/// A dense vector that knows where it may be nonzero.
class Sparse {
public:
    explicit Sparse(Index size) : values(size), is_listed_(size) {}

    void list(Index i) {
        if (!std::exchange(is_listed_[i], true)) places.push_back(i);
    }
    void list(const std::vector<Index>& some) {
        for (Index i : some) list(i);
    }
    void add_column(const SparseMatrix& m, Index j, double factor) {
        if (factor == 0) return;
        for (Index k = m.start[j], end = m.start[j + 1]; k < end; ++k) {
            double& value = values[m.index[k]];
            if (value == 0) list(m.index[k]);
            value += factor * m.value[k];
        }
    }
    /// Appends the nonzeros whose `row` is at least `first` to the last column of a matrix.
    void append_to(SparseMatrix& m, const std::vector<Index>& row, Index first = 0) {
        const auto others = std::ranges::partition(
            places, [&](Index i) { return values[i] != 0 && row[i] >= first; });
        const std::span wanted(places.begin(), others.begin());
        std::ranges::sort(wanted);
        for (Index i : wanted) {
            m.index.push_back(row[i]);
            m.value.push_back(values[i]);
        }
    }
    void clear() {
        for (Index i : places) values[i] = is_listed_[i] = 0;
        places.clear();
    }

    std::vector<double> values;
    std::vector<Index> places;

private:
    std::vector<char> is_listed_;
};

std::vector<Index> positions(const std::vector<Index>& some, Index size, Index first = 0) {
    std::vector<Index> position(size, -1);
    for (Index i : some) position[i] = first++;
    return position;
}

/// Multiplies by Z and by Zᵀ, through those levels only that a sparse vector reaches.
class SparseSweeps {
public:
    SparseSweeps(const Problem& qp, Sweeps& sweeps)
        : sweeps_(sweeps),
          levels_(sweeps.levels()),
          used_in_(qp.n()),
          given_in_(qp.n(), -1),
          zeros_(std::max(qp.n(), qp.p())),
          y_(qp.p()) {
        for (Index l = 0; l < std::ssize(levels_); ++l) {
            for (Index j : levels_[l].others) used_in_[j].push_back(l);
            for (Index j : levels_[l].states) given_in_[j] = l;
        }
    }

    /// x = Z e_j
    void simulate(Index j, Sparse& x, Sparse& Ax) {
        x.list(j);
        x.values[j] = 1;
        pending_.insert(used_in_[j].begin(), used_in_[j].end());
        while (!pending_.empty()) {
            const Index l = pending_.extract(pending_.begin()).value();
            sweeps_.forward(l, zeros_.data(), x.values.data(), Ax.values.data());
            x.list(levels_[l].states);
            Ax.list(levels_[l].rows);
            for (Index state : levels_[l].states) {
                if (x.values[state] != 0)
                    pending_.insert(used_in_[state].begin(), used_in_[state].end());
            }
        }
    }

    /// g = Zᵀ g, on the variables that stay.
    void pull_back(Sparse& g) {
        const auto note = [&](const std::vector<Index>& variables) {
            for (Index j : variables) {
                if (given_in_[j] >= 0 && g.values[j] != 0) pending_.insert(given_in_[j]);
            }
        };
        note(g.places);
        while (!pending_.empty()) {
            const Index l = pending_.extract(std::prev(pending_.end())).value();
            sweeps_.backward(l, zeros_.data(), y_.data(), g.values.data());
            g.list(levels_[l].states);
            g.list(levels_[l].others);
            note(levels_[l].others);
        }
    }

private:
    Sweeps& sweeps_;
    const std::vector<Level>& levels_;
    std::vector<std::vector<Index>> used_in_;
    std::vector<Index> given_in_;
    std::vector<double> zeros_, y_;
    std::set<Index> pending_;
};

}  // namespace

Origins::Origins(const Problem& qp, const std::vector<Level>& levels) {
    std::vector<char> is_state(qp.n());
    for (const Level& level : levels) {
        for (Index j : level.states) is_state[j] = true;
        if (level.states.empty())
            rows_of_A.insert(rows_of_A.end(), level.rows.begin(), level.rows.end());
    }
    std::ranges::sort(rows_of_A);
    for (Index j = 0; j < qp.n(); ++j) {
        if (!is_state[j]) (is_fixed(qp, j) ? fixed : variables).push_back(j);
        if (is_state[j] && is_bounded(qp, j)) bounded_states.push_back(j);
    }
}

Problem condensed_problem(const Problem& qp, const Origins& origins, Sweeps& sweeps) {
    const auto size = [](const std::vector<Index>& list) {
        return static_cast<Index>(list.size());
    };
    const Index n = size(origins.variables), p = size(origins.rows_of_A),
                m = qp.m() + size(origins.bounded_states);
    const std::vector<Index> in_P = positions(origins.variables, qp.n()),
                             in_A = positions(origins.rows_of_A, qp.p()),
                             in_G = positions(origins.bounded_states, qp.n(), qp.m());
    std::vector<Index> unmoved(qp.m());
    std::iota(unmoved.begin(), unmoved.end(), 0);

    Problem condensed;
    SparseSweeps sparse(qp, sweeps);
    Sparse x(qp.n()), Px(qp.n()), Ax(qp.p()), Gx(qp.m());
    for (Index j : origins.variables) {
        sparse.simulate(j, x, Ax);
        for (Index i : x.places) {
            Px.add_column(qp.P, i, x.values[i]);
            Gx.add_column(qp.G, i, x.values[i]);
        }
        sparse.pull_back(Px);
        Px.append_to(condensed.P, in_P, in_P[j]);
        Ax.append_to(condensed.A, in_A);
        Gx.append_to(condensed.G, unmoved);
        x.append_to(condensed.G, in_G);
        for (Sparse* vector : {&x, &Px, &Ax, &Gx}) vector->clear();
        for (SparseMatrix* matrix : {&condensed.P, &condensed.A, &condensed.G})
            matrix->start.push_back(size(matrix->index));
    }
    condensed.P.rows = condensed.P.cols = condensed.A.cols = condensed.G.cols = n;
    condensed.A.rows = p;
    condensed.G.rows = m;
    make_symmetric(condensed.P, "P");
    for (auto* vector : {&condensed.c, &condensed.x_l, &condensed.x_u}) vector->resize(n);
    for (auto* vector : {&condensed.h_l, &condensed.h_u}) vector->resize(m);
    condensed.b.resize(p);
    return condensed;
}

}  // namespace solver_arrow
