#pragma once

#include "cost/budget.hpp"
#include "cost/model.hpp"
#include "kkt/kkt_matrix.hpp"

namespace solver_arrow {

/// The Newton matrix K = diag(d) + [P Cᵀ; C 0] without P's diagonal: factorised, applied and
/// solved. Both algorithms reach the linear algebra only through it, and it charges their budget.
class KktSystem {
public:
    KktSystem(KktMatrix& matrix, const Reduction& reduction, Budget& budget);

    /// False if a pivot has the wrong sign, or the budget is spent.
    [[nodiscard]] bool factor(const double* diagonal);

    /// Overwrites the right-hand side with the solution. False if the budget is spent.
    [[nodiscard]] bool solve(double* x);

    /// See Factorization. The caller asks the budget.
    void solve_batch(double* batch, Index first, const double* factor, double* const* solutions);
    Index first_panel(Index slot) const { return factorization_.first_panel(slot); }
    int batch_size() const { return factorization_.batch_size(); }

    /// y += K x and y += |K| x, without the diagonal.
    void add_product(const double* x, double* y);
    void add_size_product(const double* x, double* y) { factorization_.add_size_product(x, y); }

    /// With u = x + y split into variables and multipliers, adds Px to `cost` and Cᵀy to `coupled`
    /// in the slots of the variables. In those of the rows the two gain Cx between them.
    void add_products(const double* u, const double* x, const double* y, double* cost,
                      double* coupled);

    /// Changes with each factorisation, and with the matrix.
    std::uint64_t version() const { return factorizations_ + matrix_.version(); }

    const Costs& costs() const { return costs_; }
    Budget& budget() { return budget_; }

    bool eliminates_rows_first() const { return eliminates_rows_first_; }
    const KktMatrix& matrix() const { return matrix_; }
    const Layout& layout() const { return factorization_.layout(); }
    Team& team() { return factorization_.team(); }
    const Structure& structure() const { return factorization_.structure(); }

private:
    const KktMatrix& matrix_;
    Factorization& factorization_;
    Budget& budget_;
    Costs costs_;

    std::uint64_t factorizations_ = 0;
    bool has_factorised_rows_, eliminates_rows_first_;
};

}  // namespace solver_arrow
