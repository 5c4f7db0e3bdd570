#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "types/sparse_matrix.hpp"

namespace solver_arrow {

/// A row of values for each stage, or one row that all stages share.
struct Table {
    std::vector<double> values;
    std::size_t stride = 0;  ///< Zero if they share it.

    const double* row(std::size_t stage) const { return values.data() + stage * stride; }
    bool is_shared_zero() const {
        return stride == 0 && std::ranges::all_of(values, [](double value) { return value == 0; });
    }
};

/// Whether low ≤ high in each of `size` entries, at the stages from `first` to before `end`.
bool in_order(const Table& low, const Table& high, std::size_t size, Index first, Index end);

/// The values that each entry of a table may take. Short rows are repeated, so that one pass checks
/// many stages at a time.
class AllowedValues {
public:
    AllowedValues(const Table& least, const Table& most, std::size_t size, Index stages);

    /// For one row that all stages share, or a row for each.
    bool admit(std::span<const double> values) const;

private:
    std::vector<double> least_, most_;
    bool differ_by_stage_;
};

}  // namespace solver_arrow
