// A QP whose pattern is fixed, and whose entries are sums of parameters and of their products.
// The stage-wise interfaces describe their blocks to it once, and then only pass new values: those
// are checked on their way into a Parameter. From there a Placement writes a matrix's blocks into
// the solver's model, and an Assembly adds up the vectors.
#pragma once

#include <array>
#include <bitset>
#include <span>
#include <vector>

#include "parametric/placement.hpp"

namespace solver_arrow {

/// P, c, A, b, G, h_l, h_u, x_l and x_u, in this order. A vector uses only `value`.
using Parts = std::array<SparseMatrix, 9>;

struct Recipe {
    Index variables = 0, equalities = 0, inequalities = 0;
    std::vector<Parameter> parameters;
    std::array<std::vector<Term>, 9> terms;  ///< For each part. Only the constructor reads them.
};

/// Writes count once they are committed. One that does not fit the recipe returns false and takes
/// back all since the last commit: the caller finds out why, and complains or makes a new recipe.
class ParametricQp {
public:
    explicit ParametricQp(Recipe recipe);

    const Parameter& parameter(std::size_t index) const { return parameters_.at(index); }
    /// A parameter's committed entries at one stage.
    std::span<const double> stored(std::size_t index, Index stage = 0) const {
        return {parameter(index).current().row(stage), parameter(index).stored_size()};
    }
    /// These rise when a commit changes any parameter, this one, or one that the part depends on.
    std::size_t revision() const { return revision_; }
    std::size_t revision(std::size_t index) const { return parameter(index).revision; }
    std::size_t part_revision(std::size_t part) const { return part_revisions_.at(part); }

    /// `dense` holds one stage's entries, which all stages take, or those of every stage.
    bool write(std::size_t index, std::span<const double> dense);
    /// As `write`, from the stored entries alone.
    bool write_stored(std::size_t index, std::span<const double> stored);
    bool fill(std::size_t index, double value);
    bool commit();
    bool revert();  ///< Returns false.

    const Parts& parts();
    /// One part, without keeping it here.
    SparseMatrix copy_of_part(std::size_t part) const;
    /// All parts likewise, for a new solver to keep.
    Data data() const;

    /// Prepares for `load`, so that no step of a loop has to. The solver must have its pattern.
    void attach(Solver& solver);
    /// Gives the solver the parts that have changed since it last got them.
    void load(Solver& solver);

private:
    using PartSet = std::bitset<9>;

    Parameter& open(std::size_t index);
    const SparseMatrix& refreshed(std::size_t part);
    const Placement& placement(int matrix, const Feed& feed);

    std::vector<Parameter> parameters_;
    std::vector<PartSet> feeds_;  // For each parameter.
    std::vector<std::size_t> written_;
    std::vector<Assembly> assemblies_;
    Parts parts_;
    PartSet built_, ahead_;
    // The revisions of now, of each part's last change, of `parts_`, and of the solver's data.
    std::size_t revision_ = 0, sent_ = 0;
    std::array<std::size_t, 9> part_revisions_{}, assembled_{};
    std::array<std::optional<Placement>, 3> placements_;
    std::uint64_t layout_ = 0;  // Of the solver that those lead to.
};

}  // namespace solver_arrow
