#include "c/stage_layout.hpp"

#include <algorithm>
#include <limits>

#include "support/message.hpp"

namespace solver_arrow::c {
namespace {

void check_sizes(std::span<const solver_arrow_stage> given) {
    double entries = 0;
    for (std::size_t k = 0; k < given.size(); ++k) {
        const auto& [nx, nu, rows, ns, has_rates, soft_count, soft] = given[k];
        for (const auto& [name, size] : {std::pair{"states", nx},
                                         {"inputs", nu},
                                         {"rows", rows},
                                         {"slacks", ns},
                                         {"soft_count", soft_count}}) {
            if (size < 0) reject("stage ", k, ": ", name, " is ", size);
        }
        if (soft_count > 0 && !soft) reject("stage ", k, ": soft is NULL");
        if (has_rates && k > 0 && given[k - 1].inputs != nu) {
            reject("stage ", k, ": rates need as many inputs as the stage before, which has ",
                   given[k - 1].inputs, " and not ", nu);
        }
        const double width = 1.0 + nx + 2.0 * nu,
                     next = k + 1 < given.size() ? given[k + 1].states : 0;
        entries += width * (width + next + 2.0 * rows) + ns + 6.0 * soft_count;
    }
    if (entries > std::numeric_limits<Index>::max()) {
        reject("the stages have too many entries: their count must fit in 32 bits");
    }
}

/// The slack of each side of each entry of a stage.
std::vector<Places> slacks_of(const StageLayout& stage, const solver_arrow_stage& given, Index k) {
    constexpr Places kHard{SOLVER_ARROW_HARD, SOLVER_ARROW_HARD};
    std::vector<Places> slacks(stage.first_entry.back(), kHard);
    for (Index i = 0; i < given.soft_count; ++i) {
        const auto& [part, index, lower, upper] = given.soft[i];
        const auto refuse = [&](const auto&... reason) {
            reject("stage ", k, ": soft[", i, "] ", reason...);
        };
        if (static_cast<unsigned>(part) >= SOLVER_ARROW_SLACKS) {
            refuse("must be on states, inputs, rows or rates");
        }
        if (index < 0 || index >= stage.size(part)) {
            refuse("has the index ", index, ", but there are ", stage.size(part), " ",
                   name_of(part));
        }
        for (const Index slack : {lower, upper}) {
            if (slack < SOLVER_ARROW_HARD || slack >= stage.ns) {
                refuse("has the slack ", slack, ", but there are ", stage.ns, " slacks");
            }
        }
        Places& own = slacks[stage.first_entry[part] + index];
        if (own != kHard) refuse("softens ", name_of(part), "[", index, "] a second time");
        own = {lower, upper};
    }
    return slacks;
}

void add(SparseMatrix& matrix, Index row, double value) {
    matrix.index.push_back(row);
    matrix.value.push_back(value);
}

void add_zeros(SparseMatrix& matrix, Index first, Index count) {
    for (Index i = 0; i < count; ++i) add(matrix, first + i, 0);
}

void end_column(SparseMatrix& matrix) {
    matrix.start.push_back(static_cast<Index>(matrix.index.size()));
    ++matrix.cols;
}

void add_costs(SparseMatrix& P, const StageLayout& stage) {
    for (Index j = stage.x; j < stage.s + stage.ns; ++j) {
        j < stage.s ? add_zeros(P, stage.x, stage.width()) : add(P, j, 0);
        end_column(P);
    }
    P.rows = P.cols;
}

void add_dynamics(SparseMatrix& A, const StageLayout& stage, Index next_nx, Index next_nv) {
    for (Index j = 0; j < stage.width() + stage.ns; ++j) {
        const Index input = stage.x + j - stage.u;
        const bool is_input = 0 <= input && input < stage.nu;
        if (j < stage.arriving) add(A, stage.equality - stage.arriving + j, -1);
        if (j < stage.nx || is_input) add_zeros(A, stage.equality, next_nx);
        if (is_input && next_nv > 0) add(A, stage.equality + next_nx + input, 1);
        end_column(A);
    }
    A.rows += next_nx + next_nv;
}

/// Gives each limit of the stage its place, and G the rows for that.
void add_limits(SparseMatrix& G, StageLayout& stage, const std::vector<Places>& slacks, Index n) {
    std::vector<std::vector<std::pair<Index, double>>> columns(stage.width() + stage.ns);
    const auto put = [&](Index variable, double value) {
        columns[variable - stage.x].emplace_back(G.rows, value);
    };
    const auto add_row = [&](Part part, Index i, Index slack, double sign) {
        if (part == SOLVER_ARROW_ROWS) {
            for (Index j = 0; j < stage.nx; ++j) put(stage.x + j, 0);
            for (Index j = 0; j < stage.nu; ++j) put(stage.u + j, 0);
        } else {
            put((part == SOLVER_ARROW_STATES ? stage.x : stage.u) + i, 1);
            if (part == SOLVER_ARROW_RATES) put(stage.v + i, -1);
        }
        if (slack != SOLVER_ARROW_HARD) put(stage.s + slack, sign);
        return n + G.rows++;
    };

    stage.places.resize(slacks.size());
    for (const Part part : {SOLVER_ARROW_ROWS, SOLVER_ARROW_RATES}) {
        const Index first = stage.first_entry[part];
        for (Index i = 0; i < stage.size(part); ++i) {
            stage.places[first + i].fill(add_row(part, i, slacks[first + i][0], 1));
        }
        for (Index i = 0; i < stage.size(part); ++i) {
            if (std::ranges::max(slacks[first + i]) == SOLVER_ARROW_HARD) continue;
            stage.places[first + i][1] = add_row(part, i, slacks[first + i][1], -1);
            if (part == SOLVER_ARROW_ROWS) stage.twinned.push_back(i);
        }
    }
    for (const auto& [part, variable] : {std::pair{SOLVER_ARROW_STATES, stage.x},
                                         {SOLVER_ARROW_INPUTS, stage.u},
                                         {SOLVER_ARROW_SLACKS, stage.s}}) {
        for (Index i = 0; i < stage.size(part); ++i) {
            for (const int side : {0, 1}) {
                const Index entry = stage.first_entry[part] + i, slack = slacks[entry][side];
                stage.places[entry][side] = slack == SOLVER_ARROW_HARD
                                                ? variable + i
                                                : add_row(part, i, slack, side ? -1 : 1);
            }
        }
    }
    for (const auto& column : columns) {
        for (const auto& [row, value] : column) add(G, row, value);
        end_column(G);
    }
}

}  // namespace

StackedLayout::StackedLayout(std::span<const solver_arrow_stage> given) : stages(given.size()) {
    check_sizes(given);
    Index n = 0;
    for (Index k = 0; k <= horizon(); ++k) {
        StageLayout& stage = stages[k];
        stage.nx = given[k].states;
        stage.nu = given[k].inputs;
        stage.nv = given[k].has_rates ? stage.nu : 0;
        stage.ns = given[k].slacks;
        stage.rows = given[k].rows;
        stage.x = n;
        stage.v = stage.x + stage.nx;
        stage.u = stage.v + stage.nv;
        stage.s = stage.u + stage.nu;
        n = stage.s + stage.ns;
        stage.arriving = k > 0 ? stage.nx + stage.nv : 0;
        const std::array sizes{stage.nx, stage.nu, stage.rows, stage.nv, stage.ns};
        for (int part = 0; part < kParts; ++part) {
            stage.first_entry[part + 1] = stage.first_entry[part] + sizes[part];
        }
    }
    if (n == 0) reject("the stages have no variables");
    for (Index k = 0; k <= horizon(); ++k) {
        StageLayout& stage = stages[k];
        const bool is_last = k == horizon();
        stage.equality = A.rows;
        stage.first_row = G.rows;
        add_costs(P, stage);
        add_dynamics(A, stage, is_last ? 0 : stages[k + 1].nx, is_last ? 0 : stages[k + 1].nv);
        add_limits(G, stage, slacks_of(stage, given[k], k), n);
    }
}

void StackedLayout::refuse_stage(Index k) const {
    if (k == horizon()) reject("stage ", k, " is the last, and has no dynamics");
    reject("there is no stage ", k, ": the last is ", horizon());
}

void refuse_part(Part part) { reject("there is no part ", static_cast<int>(part)); }

const char* name_of(Part part) {
    constexpr std::array<const char*, kParts> kNames{"states", "inputs", "rows", "rates", "slacks"};
    check(part);
    return kNames[part];
}

}  // namespace solver_arrow::c
