// A QP whose pattern is fixed, and whose entries are sums of parameters and of their products.
// The stage-wise interfaces describe their blocks to it once, and then only pass new values.
#pragma once

#include <array>
#include <bitset>
#include <span>
#include <vector>

#include "api/solver.hpp"

namespace solver_arrow {

/// P, c, A, b, G, h_l, h_u, x_l and x_u, in this order. A vector uses only `value`.
using Parts = std::array<SparseMatrix, 9>;

/// A vector or a matrix for each of some stages, stored in consecutive slots.
struct Parameter {
    Index slot = 0;
    Index stages = 1;
    std::vector<std::ptrdiff_t> shape;
    /// A matrix's stored entries, as places in its rows laid end to end. The rest must be zero.
    std::vector<std::int64_t> pattern;
    bool symmetric = false;  ///< The pattern is an upper triangle.
    /// A side must not cross its partner: `compared` slots from `lower` and from `upper` on.
    Index lower = 0, upper = 0, compared = 0;

    bool is_matrix() const { return shape.size() == 2; }
    std::size_t dense_size() const { return is_matrix() ? shape[0] * shape[1] : shape[0]; }
    std::size_t stored_size() const { return is_matrix() ? pattern.size() : shape[0]; }
};

/// part[at[k]] += weight × slots[first[k]] × slots[second[k]]. `second` may be empty.
struct Terms {
    int part = 0;
    double weight = 1;
    std::vector<Index> at, first, second;
};

struct Recipe {
    Parts parts;                                ///< Their values are overwritten.
    std::array<std::vector<Index>, 9> leading;  ///< The slot that each entry's sum starts from.
    std::vector<double> slots;
    std::vector<double> least, most;  ///< What a vector's slots may hold in this structure.
    std::vector<Parameter> parameters;
    std::vector<Terms> terms;
};

/// Writes count once they are committed. One that does not fit the recipe returns false and takes
/// back all since the last commit: the caller finds out why, and complains or makes a new recipe.
class ParametricQp {
public:
    explicit ParametricQp(Recipe recipe);

    const Parameter& parameter(std::size_t index) const { return recipe_.parameters.at(index); }
    const std::vector<double>& slots() const { return committed_; }

    /// `dense` holds one stage's entries, which all stages take, or those of every stage.
    bool write(std::size_t index, std::span<const double> dense);
    /// As `write`, from the stored entries alone.
    bool write_stored(std::size_t index, std::span<const double> stored);
    bool fill(std::size_t index, double value);
    bool commit();
    bool revert();  ///< Returns false.

    const Parts& parts();

    /// Gives the solver the parts that have changed since it last got them.
    void load(Solver& solver);

private:
    using PartSet = std::bitset<9>;

    std::span<double> open(std::size_t index);
    bool fits(const Parameter& parameter) const;

    Recipe recipe_;
    std::vector<double> committed_;
    std::vector<PartSet> feeds_;  // For each parameter.
    std::vector<std::size_t> written_;
    Parts parts_;
    PartSet stale_, unsent_;
};

}  // namespace solver_arrow
