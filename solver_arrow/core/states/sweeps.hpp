#pragma once

#include "active/passes.hpp"
#include "states/dense.hpp"
#include "states/dynamics.hpp"

namespace solver_arrow {

/// A as one dense block a level, to simulate the states and to run their multipliers backwards.
/// Vectors are in the user's order.
class Sweeps {
public:
    /// `rows` is Aᵀ.
    Sweeps(std::vector<Level> levels, const SparseMatrix& rows, Isa isa);

    const std::vector<Level>& levels() const { return levels_; }

    /// Sets the level's states so that its rows equal b, and writes those rows of Ax.
    void forward(Index level, const double* b, double* x, double* Ax);

    /// Sets the level's y so that its states' entries of g + Aᵀy vanish, if it has states, and adds
    /// its part of Aᵀy. Later levels must have added theirs.
    void backward(Index level, const double* g, double* y, double* Ay);

private:
    /// Equal levels share a block, which so stays in the cache.
    struct Block {
        Dense plain, transposed;
        std::vector<double> own, inverse_own;  ///< The factor of each row's state.
    };

    /// The matrix times the entries of a vector at some places.
    const double* multiply(const Dense& matrix, const double* vector,
                           const std::vector<Index>& places);

    const ActivePasses& passes_;
    std::vector<Level> levels_;
    std::vector<Block> blocks_;
    std::vector<Index> block_of_;
    Buffer gathered_, product_;
};

}  // namespace solver_arrow
