#pragma once

#include <cstddef>
#include <vector>

namespace solver_arrow {

/// Runs of tiles, of which equal ones are read from one copy. The stages of a time-invariant
/// problem then stay in cache. Positions count tiles.
class SharedRuns {
public:
    void add(int first, std::size_t tiles) { runs_.push_back({first, first, first, tiles}); }

    /// Call when the values have changed. The first call finds each run's twin, and allocates.
    /// Later ones only check that the twins are still equal. True if any run is read elsewhere now.
    bool compare(const double* values);

    int own(std::size_t run) const { return runs_[run].own; }
    int read_from(std::size_t run) const { return runs_[run].read_from; }

private:
    struct Run {
        int own, twin, read_from;
        std::size_t tiles;
    };

    void find_twins(const double* values);

    std::vector<Run> runs_;
    bool has_twins_ = false;
};

}  // namespace solver_arrow
