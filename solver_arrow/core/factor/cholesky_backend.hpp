#pragma once

#include "factor/backend.hpp"
#include "factor/factorization.hpp"

namespace solver_arrow {

/// The back end for any pattern: the arrow Cholesky factorisation. K is quasi-definite only with
/// the proximal terms, so they are always there.
class CholeskyBackend final : public Backend {
public:
    CholeskyBackend(const SparseMatrix& pattern, std::span<const Node> nodes,
                    const FactorSettings& settings, std::vector<Place>& places);

    const Structure& structure() const override { return factor_.structure(); }
    const Layout& layout() const override { return factor_.layout(); }
    Team& team() override { return factor_.team(); }
    Costs costs() const override;

    /// Write every entry to its place here.
    double* open_values() { return factor_.open_values(); }
    void choose_scale(const double* diagonal, bool keep, double* scale) override;
    void set_scale(const double* scale) override;

    bool factor(double* diagonal, Proximal proximal,
                const std::function<bool()>& cancelled) override;
    bool is_exact() const override { return false; }
    bool eliminates_rows_first() const override { return eliminates_rows_first_; }

    void solve(double* x) override { factor_.solve(x); }
    void solve_batch(double* batch, Index first, const double* factor,
                     double* const* solutions) override {
        factor_.solve_batch(batch, first, factor, solutions);
    }
    Index first_step(Index slot) const override { return factor_.first_panel(slot); }
    int batch_size() const override { return factor_.batch_size(); }

    void add_product(const double* x, double* y) override;
    void add_size_product(const double* x, double* y) override { factor_.add_size_product(x, y); }
    void add_products(const double* u, const double* x, const double* y, double* cost,
                      double* coupled) override;

private:
    /// Ruiz's method: a scale that brings the largest entry of each row and column near 1.
    void equilibrate(const double* diagonal);
    bool equilibration_holds(const double* diagonal, double* work);

    Factorization factor_;
    Buffer equilibration_, equilibrated_diagonal_;
    bool has_factorised_rows_, eliminates_rows_first_;
};

}  // namespace solver_arrow
