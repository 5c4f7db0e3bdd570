#pragma once

#include "api/solver.hpp"
#include "factor/scatter.hpp"

namespace solver_arrow {

/// The door through which a front that knows its stages gives a solver new matrices: it writes each
/// block, which it has checked, straight to where the solver's model reads it. That is the dense
/// blocks of a StagewiseQp, or else the values of the sparse matrices.
///
/// The matrices 0, 1 and 2 are P, A and G. P needs both of its triangles. A feed stays valid when
/// its solver is moved.
class Feed {
public:
    explicit Feed(Solver& solver) : state_(solver.state_.get()) {}

    /// Places hold while this stays. It is never zero, and no two solvers have the same.
    std::uint64_t layout() const;
    /// Throws std::logic_error unless the entry is in the solver's pattern.
    Place place(int matrix, Index row, Index col) const;

    /// A matrix whose values come back unchanged is not new.
    void write(int matrix, const Scatter& to_places, const double* values, double weight = 1);
    /// As Solver::update_from, for the vectors. It must come between the writes and a solve.
    void update(const DataView& vectors);
    /// The solver's problem, with all that has been written.
    DataView data() const;

private:
    Solver::State* state_;
};

}  // namespace solver_arrow
