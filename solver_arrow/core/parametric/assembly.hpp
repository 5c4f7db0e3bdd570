// One of the nine parts of a QP, as a sum of blocks that stand at many stages.
//
// A block's entries lie at the same offsets from one another at stage after stage. So the offsets
// are stored once for each run of such stages, and a stage adds only the place of its first entry.
#pragma once

#include <span>
#include <vector>

#include "parametric/term.hpp"
#include "support/buffer.hpp"

namespace solver_arrow {

class Assembly {
public:
    /// A vector has no columns, and `absent` where no term reaches. With `upper`, an entry below
    /// the diagonal goes to its mirror image.
    struct Shape {
        Index rows = 0, columns = 0;
        double absent = 0;
        bool upper = false;
    };

    Assembly(Shape shape, std::span<const Term> terms, std::span<const Parameter> parameters);

    std::size_t size() const { return shape_.columns ? start_.back() : shape_.rows; }

    /// The part at the parameters' current values. A vector uses only `value`.
    SparseMatrix build(std::span<const Parameter> parameters) const;

    /// Brings the values of `build` up to date, from those of this revision of the parameters.
    void refresh(std::span<const Parameter> parameters, std::size_t revision, double* values) const;

    /// At its k-th stage, entry e goes to bases[k] + at[e], in the row row_shifts[k] + row[e]. It
    /// is the block's stored entry from[e], times the entry column[e] of the vector.
    struct Run {
        double weight = 1;
        Factor block, times;
        Index first_stage = 0;  ///< Among the term's.
        std::vector<Index> at{}, from{}, row{}, column{}, bases{}, row_shifts{};
        /// Unless `height` is 0, each column has that many entries, which follow one another in the
        /// QP and are `step` apart in the block.
        std::size_t height = 0;
        Index step = 0;

        void find_columns();
        template <bool kAdds>
        void write(std::span<const Parameter> parameters, double* values) const;
    };

    std::span<const Run> runs() const { return runs_; }
    /// Whether some entry is a sum, so that no run may overwrite its places.
    bool overlaps() const { return overlaps_; }

private:
    using RowList = std::vector<Index, CacheLineAllocator<Index>>;

    RowList find_pattern(std::span<const Stretch> stretches);
    void add_runs(const Stretch& stretch, const Index* index);

    Shape shape_;
    std::vector<Index> start_;
    std::vector<Run> runs_;
    bool overlaps_ = false;
};

}  // namespace solver_arrow
