#pragma once

#include "riccati/stage_plan.hpp"
#include "support/buffer.hpp"

namespace solver_arrow {

/// The memory of a StagePlan: the dense blocks of its matrix, and room for their factor.
class StageBlocks {
public:
    /// `places` gets the place in values() of each entry of the pattern. A batch has `lanes`, and
    /// the values end in `spare` more, which are not part of the matrix.
    StageBlocks(StagePlan& plan, const SparseMatrix& pattern, int lanes, std::size_t spare,
                std::vector<Place>& places);
    StageBlocks(const StageBlocks&) = delete;

    double* values() { return values_.data(); }
    const double* values() const { return values_.data(); }
    const StagesView& view() const { return view_; }
    Place place_of_weight(Index slot) const { return place_of(view_.weights + slot); }
    Place end() const { return static_cast<Place>(values_.size()); }

private:
    void share_out_stages(StagePlan& plan, int lanes, std::size_t spare);
    void list_rows(StagePlan& plan, const SparseMatrix& pattern, std::vector<Place>& places);
    void place_blocks(const StagePlan& plan, const SparseMatrix& pattern,
                      std::vector<Place>& places);
    Place place_of(const double* value) const { return static_cast<Place>(value - values_.data()); }

    Buffer values_, factors_, by_slot_, scratch_;
    Scratch dynamics_, batch_work_;
    std::vector<Row> rows_;
    std::vector<Entry> entries_;
    StagesView view_{};
};

}  // namespace solver_arrow
