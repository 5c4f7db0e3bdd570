#pragma once

#include <atomic>
#include <functional>

#include "api/settings.hpp"
#include "factor/plan.hpp"
#include "support/team.hpp"

namespace solver_arrow {

/// L D Lᵀ of a quasi-definite matrix whose diagonal changes often. Vectors are in the slots of
/// layout(), where padding counts as an equality without entries. Only the constructor and load()
/// allocate.
class Factorization {
public:
    /// `matrix` holds both triangles, without the diagonal.
    Factorization(const SparseMatrix& matrix, std::span<const Node> nodes,
                  const FactorSettings& settings);

    /// Takes new values in the same pattern.
    void load(const SparseMatrix& matrix);

    /// Returns the number of pivots of the wrong sign. All condensed equalities must have the same
    /// diagonal value. A long factorisation asks `cancelled` now and then, and is void if it says
    /// so.
    int factor(const double* diagonal, const std::function<bool()>& cancelled = {});

    /// Overwrites the right-hand side with the solution.
    void solve(double* x);

    /// y += H x for the entries between factorised unknowns, and the same for all others.
    void add_entries_product(const double* x, double* y) { add_product(matrix_.entries, x, y); }
    void add_coupling_product(const double* x, double* y) { add_product(matrix_.coupling, x, y); }

    const Structure& structure() const { return structure_; }
    const Layout& layout() const { return layout_; }
    Team& team() { return team_; }

    /// The Cholesky factor √D Lᵀ of a positive definite matrix, in the order of structure().
    SparseMatrix upper_factor() const;

private:
    struct RowGate : Gate {
        std::vector<std::atomic<bool>> done;
    };

    FactorView view();
    void add_product(const PanelMatrix& part, const double* x, double* y);

    const PanelKernels& kernels_;
    Structure structure_;
    Layout layout_;
    PanelMatrix factor_;
    TiledMatrix matrix_;
    Plan plan_;
    std::vector<Range> branches_;  // In panels, like the trunk.
    Range trunk_;
    bool share_trunk_ = false;
    Buffer sign_, inverse_pivot_, work_;
    std::vector<Buffer> scratch_;  // One a thread.
    RowGate gate_;
    Team team_;
};

}  // namespace solver_arrow
