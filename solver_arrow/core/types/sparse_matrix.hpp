#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace solver_arrow {

using Index = std::int32_t;

/// A SparseMatrix in the caller's memory.
struct SparseView {
    Index rows = 0;
    Index cols = 0;
    std::span<const Index> start, index;
    std::span<const double> value;
};

/// Compressed sparse columns: column j holds the entries start[j] to start[j + 1].
struct SparseMatrix {
    Index rows = 0;
    Index cols = 0;
    std::vector<Index> start{0};
    std::vector<Index> index;
    std::vector<double> value;

    SparseView view() const { return {rows, cols, start, index, value}; }

    Index length(Index col) const { return start[col + 1] - start[col]; }

    std::span<const Index> column(Index col) const {
        return {index.data() + start[col], index.data() + start[col + 1]};
    }

    bool same_pattern(const SparseMatrix& other) const {
        return rows == other.rows && start == other.start && index == other.index;
    }
};

}  // namespace solver_arrow
