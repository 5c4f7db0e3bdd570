#pragma once

#include <memory>
#include <span>

#include "errors.hpp"
#include "settings.hpp"
#include "structure.hpp"

namespace solver_arrow {

/// The solver's block Cholesky factorisation, for any sparse positive definite matrix. Matrices may
/// be whole or one triangle. Bad input throws std::invalid_argument.
class Cholesky {
public:
    /// Analyses the pattern. Stored zeros count as entries.
    explicit Cholesky(SparseMatrix pattern, const FactorSettings& settings = {});
    Cholesky(Cholesky&&) noexcept;
    Cholesky& operator=(Cholesky&&) noexcept;
    ~Cholesky();

    /// The entries must lie within the analysed pattern. Throws NotPositiveDefiniteError.
    void factor(SparseMatrix matrix);

    /// Overwrites the right-hand side with the solution.
    void solve(std::span<double> x);

    /// Lᵀ, where L Lᵀ is the matrix with its rows and columns in structure().order.
    SparseMatrix upper_factor() const;

    const Structure& structure() const;

private:
    struct State;
    std::unique_ptr<State> state_;
};

}  // namespace solver_arrow
