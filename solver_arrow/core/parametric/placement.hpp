#pragma once

#include "api/detail/feed.hpp"
#include "parametric/assembly.hpp"

namespace solver_arrow {

/// The way from the parameters of one matrix to their places in a solver's model.
class Placement {
public:
    /// `part` is what the assembly builds, and `matrix` its number in the feed.
    Placement(const Assembly& assembly, const SparseMatrix& part, int matrix,
              std::span<const Parameter> parameters, const Feed& feed);

    /// Writes the blocks that are newer than this revision, each in one pass. False if an entry is
    /// a sum, or several stages share a new block: the matrix must then be assembled first.
    bool write_blocks(std::span<const Parameter> parameters, std::size_t revision,
                      Feed& feed) const;
    /// Throws std::invalid_argument if a sum has overflowed.
    void write_assembled(const SparseMatrix& part, Feed& feed) const;

private:
    /// A run of the assembly. Its values are counted from its first stage's.
    struct Block {
        Factor first;
        double weight;
        bool has_one_stage;
        Scatter to_places;
    };

    int matrix_;
    bool overlaps_;
    Scatter whole_;
    std::vector<Block> blocks_;
};

}  // namespace solver_arrow
