// One datum of a problem by stage: a vector or a matrix for each of some stages.
#pragma once

#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "parametric/table.hpp"

namespace solver_arrow {

/// What a parameter may hold without a change of the QP's structure.
struct Declaration {
    Index stages = 1;
    std::vector<std::ptrdiff_t> shape;
    /// A matrix's stored entries, as places in its rows laid end to end. The rest must be zero.
    std::vector<std::int64_t> pattern;
    bool symmetric = false;  ///< The pattern is an upper triangle.
    Table least, most;       ///< The range of a vector's entries. A matrix's need only be finite.
    /// The two parameters of a limit, if this is one of them. From the stage `unused` on, they must
    /// not cross.
    Index lower = -1, upper = -1, unused = 0;

    bool is_matrix() const { return shape.size() == 2; }
    std::size_t dense_size() const { return is_matrix() ? shape[0] * shape[1] : shape[0]; }
    std::size_t stored_size() const { return is_matrix() ? pattern.size() : shape[0]; }
};

/// New values are checked on their way into a draft, and `accept` swaps that with the current
/// table. So a refused write leaves the current values alone, and an accepted one copies no more.
class Parameter : public Declaration {
public:
    /// `stored` has the stored entries of one stage, or of every stage.
    Parameter(Declaration declaration, std::span<const double> stored);

    const Table& current() const { return current_; }
    const Table& latest() const { return drafted_ ? draft_ : current_; }

    /// Each is false unless the values suit the declaration, and are one stage's or every stage's.
    bool draft_dense(std::span<const double> dense);
    bool draft_stored(std::span<const double> stored);
    bool draft_filled(double value);

    /// That of the QP when the current values came.
    std::size_t revision = 0;

    /// Whether there was a draft that differs from the current values.
    bool accept();
    void discard() { drafted_ = false; }

private:
    bool open_draft(std::size_t given, std::size_t per_stage);
    void gather(std::span<const double> dense);
    /// False unless each block is symmetric up to rounding.
    bool gather_symmetric(std::span<const double> dense);

    AllowedValues allowed_;  // Of dense rows.
    Table current_, draft_;
    bool drafted_ = false;
    std::vector<std::pair<std::int64_t, std::int64_t>> pairs_;  // Mirror images, if symmetric.
};

}  // namespace solver_arrow
