#pragma once

#include <atomic>
#include <functional>

#include "factor/plan.hpp"
#include "kernels/batch_kernels.hpp"
#include "support/team.hpp"
#include "types/settings.hpp"

namespace solver_arrow {

/// L D Lᵀ of a quasi-definite matrix whose diagonal changes often. Vectors are in the slots of
/// layout(), where padding counts as an equality without entries. Only the constructor and the
/// first values allocate.
class Factorization {
public:
    /// `pattern` holds both triangles, without the diagonal. `places` gets the place in values()
    /// of each of its entries.
    Factorization(const SparseMatrix& pattern, std::span<const Node> nodes,
                  const FactorSettings& settings, std::vector<Place>& places);

    /// Write every entry here, perhaps scale them, and then call close_values().
    double* open_values();
    void scale_values(const double* scale);
    void close_values();

    /// One pass of Ruiz's method, while the values are open. Returns by what factor the largest
    /// scaled entry of a row missed 1 before it.
    double balance(const double* diagonal, double* scale);

    /// Adds ρ to the diagonal of the variables, and -δ to that of the rows.
    void regularise(double* diagonal, double rho, double delta) const {
        kernels_.regularise(diagonal, sign_.data(), rho, delta, layout_.factor_tiles,
                            layout_.tiles);
    }

    /// Returns the number of pivots of the wrong sign. All eliminated equalities must have the same
    /// diagonal value. A long factorisation asks `cancelled` now and then, and is void if it says
    /// so.
    int factor(const double* diagonal, const std::function<bool()>& cancelled = {});

    /// Overwrites the right-hand side with the solution.
    void solve(double* x);

    /// Solves for a batch (see BatchKernels), writes each solution times `factor` to a vector of
    /// its own, and clears the batch. `first` is the least first_panel() of its nonzeros.
    void solve_batch(double* batch, Index first, const double* factor, double* const* solutions);
    /// Where a forward sweep first meets the slot.
    Index first_panel(Index slot) const { return first_panel_[slot / kTile]; }
    int batch_size() const { return batch_kernels_.lanes; }

    /// The tiles that a sweep over the factor reads.
    double tiles_in_sweep() const { return 1.0 * factor_.tiles() + matrix_.coupling.tiles(); }

    /// y += H x for the entries between factorised unknowns, and the same for all others.
    void add_entries_product(const double* x, double* y) {
        add_product(kernels_.add_symmetric_product, matrix_.entries, x, y);
    }
    void add_coupling_product(const double* x, double* y) {
        add_product(kernels_.add_symmetric_product, matrix_.coupling, x, y);
    }
    /// y += |H| x for all entries.
    void add_size_product(const double* x, double* y) {
        add_product(kernels_.add_size_product, matrix_.entries, x, y);
        add_product(kernels_.add_size_product, matrix_.coupling, x, y);
    }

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
    void add_product(PanelKernels::Product product, const PanelMatrix& part, const double* x,
                     double* y);

    const PanelKernels& kernels_;
    const BatchKernels& batch_kernels_;
    Structure structure_;
    Layout layout_;
    PanelMatrix factor_;
    TiledMatrix matrix_;
    Plan plan_;
    std::vector<Range> branches_;  // In panels, like the trunk.
    Range trunk_;
    std::vector<Index> first_panel_;  // For each tile.
    bool share_trunk_ = false;
    Buffer factor_values_, sign_, inverse_pivot_, work_;
    std::vector<Buffer> scratch_;  // One a thread.
    RowGate gate_;
    Team team_;
};

}  // namespace solver_arrow
