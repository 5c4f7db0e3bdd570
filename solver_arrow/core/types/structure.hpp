#pragma once

#include <span>
#include <string>
#include <vector>

#include "sparse_matrix.hpp"

namespace solver_arrow {

struct Range {
    Index begin = 0;
    Index end = 0;

    Index size() const { return end - begin; }
};

/// A dense diagonal block of the factor.
struct Block {
    Range columns;  ///< Positions in the elimination order.
    Range below;    ///< Its part of Structure::row_ranges.
};

/// The shape of a factor: dense diagonal blocks, each with the rows below it.
struct Structure {
    std::string ordering;          ///< The name of the order.
    std::vector<Index> order;      ///< The unknowns of the factorised matrix, first to last.
    std::vector<Index> condensed;  ///< Unknowns with diagonal pivots, eliminated beforehand.
    std::vector<Block> blocks;
    std::vector<Range> row_ranges;
    /// Independent stretches of the order, one a thread. What follows the last one joins them.
    std::vector<Range> branches;
    Index arrow_width = 0;
    int threads = 1;
    double flops = 0;  ///< Of one factorisation, without padding.
    double factor_bytes = 0;

    std::span<const Range> rows_below(const Block& block) const {
        return {row_ranges.data() + block.below.begin, row_ranges.data() + block.below.end};
    }
};

}  // namespace solver_arrow
