#pragma once

#include "factor/backend.hpp"
#include "kernels/batch_kernels.hpp"
#include "kernels/block_kernels.hpp"
#include "kernels/row_kernels.hpp"
#include "riccati/stage_plan.hpp"
#include "support/buffer.hpp"
#include "types/isa.hpp"

namespace solver_arrow {

/// The back end for a chain of stages with explicit dynamics: the Riccati recursion of
/// kernels/riccati_kernels.hpp, after the rows and slacks of kernels/row_kernels.hpp.
///
/// The dynamics hold exactly, a fixed input drops out, and an active soft limit is a term of its
/// stage's cost. So most factors need no proximal term, and their solutions no refinement. A fixed
/// state and an active hard row get the weight 1/δ, and an input without curvature gets ρ.
///
/// The recursion starts at the last stage whose diagonal has changed. Bounds tend to be active
/// early.
class RiccatiBackend final : public Backend {
public:
    /// It keeps references to all three.
    RiccatiBackend(const StagePlan& plan, const Structure& structure, const StagesView& view,
                   Isa isa);

    const Structure& structure() const override { return structure_; }
    const Layout& layout() const override { return plan_.layout; }
    Team& team() override { return team_; }
    Costs costs() const override { return plan_.costs(); }

    void choose_scale(const double* diagonal, bool keep, double* scale) override;
    void set_scale(const double* scale) override;
    bool takes_values() const override { return has_unit_pivots_; }

    bool factor(double* diagonal, Proximal proximal,
                const std::function<bool()>& cancelled) override;
    bool is_recursion() const override { return true; }
    bool is_exact() const override { return pivots_ == Pivots::exact; }
    bool eliminates_rows_first() const override { return true; }

    void solve(double* x) override;
    void solve_batch(double* batch, Index first, const double* factor,
                     double* const* solutions) override;
    Index first_step(Index slot) const override {
        return view_.last - plan_.staging.stage[layout().node_at[slot]];
    }
    int batch_size() const override { return batches_.lanes; }

    void add_product(const double* x, double* y) override { add_products(x, x, x, y, y); }
    void add_size_product(const double* x, double* y) override;
    void add_products(const double* u, const double* x, const double* y, double* cost,
                      double* coupled) override;

private:
    /// How many stages, from the first on, have to be factorised again for this diagonal.
    int stages_to_redo(const double* diagonal, Proximal proximal);

    const RiccatiKernels& riccati_;
    const SweepKernels& sweeps_;
    const BlockKernels& stages_;
    const RowKernels& rows_;
    const BatchKernels& batches_;
    const PanelKernels& vectors_;
    const StagePlan& plan_;
    const Structure& structure_;
    const StagesView& view_;
    Team team_{1};
    Pivots pivots_ = Pivots::failed;
    // What the factor was made of. Nothing of it stands while `factored_` is false.
    Buffer diagonal_;
    Proximal proximal_;
    bool factored_ = false;
    bool has_unit_pivots_ = false;
};

}  // namespace solver_arrow
