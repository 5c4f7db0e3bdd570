// The numbering of the condensed problem, and its matrices.
#include "condensing/condensed_qp.hpp"

#include "condensing/choice.hpp"
#include "kernels/dispatch.hpp"

namespace solver_arrow {
namespace {

constexpr double kOne = 1;

void add_entry(SparseMatrix& matrix, Index row, double value = 0) {
    matrix.index.push_back(row);
    matrix.value.push_back(value);
}

void end_column(Problem& qp) {
    for (int i = 0; i < 3; ++i) {
        qp.matrix(i).start.push_back(static_cast<Index>(qp.matrix(i).index.size()));
        ++qp.matrix(i).cols;
    }
}

}  // namespace

CondensedQp::CondensedQp(const StagewiseQp& model, const ScaledProblem& scaled, int length, Isa isa)
    : plan_(model.plan()),
      view_(model.view()),
      scaled_(scaled),
      kernels_(built_for<CondensingKernels>(isa)),
      offsets_{0} {
    for (Index k = 0; k <= view_.last; ++k) {
        const bool starts = starts_group(k, view_.last + 1, length);
        const Index n = std::ssize(variables_), m = std::ssize(limits_);
        if (starts) {
            if (k > 0) groups_.back().equalities.end = problem.A.rows += view_.stages[k].states;
            groups_.push_back({{k, k}, {n, n}, {m, m}, {problem.A.rows, problem.A.rows}});
        }
        add_stage(k, starts);
        Group& group = groups_.back();
        group.stages.end = k + 1;
        group.variables.end = std::ssize(variables_);
        group.limits.end = std::ssize(limits_);
    }
    for (Index slot = view_.first_bundled; slot < scaled.slots(); ++slot) {
        if (scaled.is_variable[slot] > 0) slacks_.push_back(slot);
    }
    b_.resize(offsets_.back());
    c_.resize(offsets_.back());
    w_.resize(kColumnsInSweep * b_.size());
    g_.resize(w_.size());
    make_pattern();
    residual_ = problem.zero_point();
}

void CondensedQp::add_stage(Index k, bool starts_group) {
    const Stage& stage = view_.stages[k];
    const Index at = offsets_[k];
    offsets_.push_back(at + padded(stage.size));
    const auto end_limit = [&](Index slot) {
        const Index first = limits_.empty() ? 0 : limits_.back().terms.end;
        limits_.push_back({slot, {first, static_cast<Index>(terms_.size())}});
    };
    for (Index i = starts_group ? 0 : stage.carried; i < stage.size; ++i) {
        const Index slot = stage.window + i;
        if (starts_group || i >= stage.states) {
            variables_.push_back({slot, k, at + i, i < stage.carried});
        } else if (is_bounded(slot)) {
            terms_.push_back({at + i, &kOne});
            end_limit(slot);
        } else {
            free_states_.push_back(slot);
        }
    }
    first_limit_.push_back(static_cast<Index>(limits_.size()));
    for (const Row& row : std::span(view_.rows + stage.first_row, view_.rows + stage.end_row)) {
        for (const Entry* e = view_.entries + row.first_entry; e < view_.entries + row.end_entry;
             ++e)
            terms_.push_back({at + e->column, view_.given_values + e->value});
        end_limit(row.slot);
    }
}

/// A group's blocks are dense within each part of the problem, but a limit holds no later input.
void CondensedQp::make_pattern() {
    Problem& qp = problem;
    Index arriving = 0;
    for (const auto& [stages, variables, limits, equalities] : groups_) {
        for (Index j = variables.begin; j < variables.end; ++j) {
            const auto is_linked = [&](Index slot) {
                return scaled_.part_of(slot) == scaled_.part_of(variables_[j].slot);
            };
            for (Index i = variables.begin; i < variables.end; ++i) {
                if (is_linked(variables_[i].slot)) add_entry(qp.P, i);
            }
            if (arriving < equalities.begin) add_entry(qp.A, arriving++, 1);
            for (Index i = 0; i < equalities.size(); ++i) {
                if (is_linked(view_.stages[stages.end].window + i))
                    add_entry(qp.A, equalities.begin + i);
            }
            for (Index i = first_limit_[variables_[j].stage]; i < limits.end; ++i) {
                if (is_linked(limits_[i].slot)) add_entry(qp.G, i);
            }
            end_column(qp);
        }
    }
    std::vector<std::vector<Index>> rows_of(slacks_.size());
    for (Index i = 0; i < std::ssize(limits_); ++i) {
        if (limits_[i].slot < view_.first_bundled) continue;
        const Index slack = plan_.staging.partner[plan_.layout.node_at[limits_[i].slot]];
        if (slack >= 0)
            rows_of[std::ranges::lower_bound(slacks_, plan_.layout.slot_of[slack]) -
                    slacks_.begin()]
                .push_back(i);
    }
    for (const std::vector<Index>& rows : rows_of) {
        add_entry(qp.P, qp.n());
        for (Index i : rows) add_entry(qp.G, i);
        end_column(qp);
    }
    qp.P.rows = qp.n();
    qp.G.rows = static_cast<Index>(limits_.size());
    for (auto* vector : {&qp.c, &qp.x_l, &qp.x_u}) vector->resize(qp.n());
    for (auto* vector : {&qp.h_l, &qp.h_u}) vector->resize(qp.m());
    qp.b.resize(qp.p());
}

bool CondensedQp::form_matrices() {
    Problem& qp = problem;
    next_in_column_ = qp.P.start;
    for (const Group& group : groups_) {
        for (Index j = group.variables.begin; j < group.variables.end; j += kColumnsInSweep)
            form_columns(group, {j, std::min(j + kColumnsInSweep, group.variables.end)});
    }
    for (Index j = std::ssize(variables_); j < qp.n(); ++j) {
        qp.P.value[qp.P.start[j]] = view_.weights[slacks_[j - variables_.size()]];
        for (Index k = qp.G.start[j]; k < qp.G.start[j + 1]; ++k)
            qp.G.value[k] = view_.given[limits_[qp.G.index[k]].slot];
    }
    return all_finite(qp.P.value) && all_finite(qp.A.value) && all_finite(qp.G.value);
}

/// Nothing moves before the stage of the first column, and only P's lower triangle needs the sweep.
void CondensedQp::form_columns(const Group& group, Range columns) {
    Problem& qp = problem;
    const Index begin = variables_[columns.begin].stage, end = group.stages.end;
    const Index apart = offsets_.back(), reached = offsets_[std::min(end, view_.last) + 1];
    for (Buffer* vector : {&w_, &g_}) {
        for (Index lane = 0; lane < kColumnsInSweep; ++lane)
            std::fill_n(window(*vector, begin) + lane * apart, reached - offsets_[begin], 0);
    }
    for (Index j = columns.begin; j < columns.end; ++j)
        w_[(j - columns.begin) * apart + variables_[j].at] = 1;
    kernels_.columns.simulate(view_, begin, end, window(w_, begin), apart);
    kernels_.columns.pull_back(view_, begin, end, window(w_, begin), window(g_, begin), apart);

    for (Index j = columns.begin; j < columns.end; ++j) {
        const double* const w = w_.data() + (j - columns.begin) * apart;
        const double* const g = g_.data() + (j - columns.begin) * apart;
        for (Index k = next_in_column_[j]; k < qp.P.start[j + 1]; ++k) {
            const Index i = qp.P.index[k];
            qp.P.value[k] = qp.P.value[next_in_column_[i]++] = g[variables_[i].at];
        }
        for (Index k = qp.A.start[j]; k < qp.A.start[j + 1]; ++k) {
            const Index state = qp.A.index[k] - group.equalities.begin;
            if (state >= 0) qp.A.value[k] = -w[offsets_[end] + state];
        }
        for (Index k = qp.G.start[j]; k < qp.G.start[j + 1]; ++k)
            qp.G.value[k] = value_of(limits_[qp.G.index[k]], w);
    }
}

double CondensedQp::value_of(const Limit& limit, const double* w) const {
    double sum = 0;
    for (Index t = limit.terms.begin; t < limit.terms.end; ++t)
        sum += *terms_[t].value * w[terms_[t].at];
    return sum;
}

std::vector<Index> CondensedQp::slots() const {
    std::vector<Index> all;
    for (const Variable& variable : variables_)
        all.push_back(variable.is_copy ? -1 : variable.slot);
    all.insert(all.end(), slacks_.begin(), slacks_.end());
    for (const Group& group : groups_) {
        for (Index i = 0; i < group.equalities.size(); ++i) {
            const Index slot = view_.stages[group.stages.end - 1].multipliers + i;
            all.push_back(view_.is_used[slot] > 0 ? slot : -1);
        }
    }
    for (const Limit& limit : limits_) all.push_back(limit.slot);
    return all;
}

}  // namespace solver_arrow
