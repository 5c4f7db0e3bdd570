// Where the blocks of each stage lie in the stacked QP.
//
// The variables of a stage are (x, v, u, s). If it has rates, v is a copy of the input before, so
// that P is block diagonal: the rows of A are A x + B u − x_next = −d and u − v_next = 0.
// The rows of G are Cx + Du, a twin for each soft one of those, u − v, and a row for each other
// soft side. A row with a slack has only one side.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "c/solver_arrow_stages.h"
#include "types/sparse_matrix.hpp"

namespace solver_arrow::c {

using Part = solver_arrow_part;
inline constexpr int kParts = SOLVER_ARROW_SLACKS + 1;

[[noreturn]] void refuse_part(Part part);

/// A C caller can pass any number for a part.
inline void check(Part part) {
    if (static_cast<unsigned>(part) >= kParts) refuse_part(part);
}

const char* name_of(Part part);

/// What holds the lower and the upper limit of an entry: variable j is j, and row i of G is n + i.
using Places = std::array<Index, 2>;

struct StageLayout {
    Index nx, nv, nu, ns, rows;
    Index x, v, u, s;  ///< The first variable of each kind.
    Index equality;    ///< The first row of A towards the next stage.
    Index first_row;   ///< Of G.
    Index arriving;    ///< How many variables a row of A determines: x and v, except in stage 0.
    std::array<Index, kParts + 1> first_entry;  ///< Of each part, in `places`.
    std::vector<Places> places;
    std::vector<Index> twinned;  ///< The rows of C and D that have a twin.

    Index width() const { return nx + nv + nu; }
    Index size(Part part) const {
        check(part);
        return first_entry[part + 1] - first_entry[part];
    }
    std::span<const Places> places_of(Part part) const {
        const Index count = size(part);
        return std::span(places).subspan(first_entry[part], count);
    }
};

struct StackedLayout {
    std::vector<StageLayout> stages;
    SparseMatrix P, A, G;  ///< Zero, but for the entries of ±1 that no setter writes.

    /// Throws std::invalid_argument unless the stages fit together.
    explicit StackedLayout(std::span<const solver_arrow_stage> given);

    SparseMatrix& matrix(int i) { return i == 0 ? P : i == 1 ? A : G; }
    Index horizon() const { return static_cast<Index>(stages.size()) - 1; }

    /// These throw std::invalid_argument for what does not exist.
    const StageLayout& stage(Index k) const {
        if (k < 0 || k > horizon()) refuse_stage(k);
        return stages[k];
    }
    const StageLayout& stage_with_dynamics(Index k) const {
        if (k == horizon()) refuse_stage(k);
        return stage(k);
    }

private:
    [[noreturn]] void refuse_stage(Index k) const;
};

}  // namespace solver_arrow::c
