#include "factor/shared_runs.hpp"

#include <bit>
#include <cstring>
#include <unordered_map>
#include <utility>

#include "kernels/panel_kernels.hpp"
#include "support/hash.hpp"

namespace solver_arrow {

void SharedRuns::find_twins(const double* values) {
    std::unordered_map<std::uint64_t, const Run*> seen;
    for (Run& run : runs_) {
        const double* first = values + std::size_t{kTileArea} * run.own;
        std::uint64_t hash = run.tiles;
        for (std::size_t i = 0; i < run.tiles * kTileArea; ++i) {
            hash += scramble(std::bit_cast<std::uint64_t>(first[i]), i);
        }
        const Run& earlier = *seen.try_emplace(hash, &run).first->second;
        if (earlier.tiles == run.tiles) run.twin = earlier.own;
    }
    has_twins_ = true;
}

bool SharedRuns::compare(const double* values) {
    if (!has_twins_) find_twins(values);
    const auto at = [&](int tile) { return values + std::size_t{kTileArea} * tile; };
    bool moved = false;
    for (Run& run : runs_) {
        if (run.twin == run.own || run.tiles == 0) continue;
        const bool equal =
            std::memcmp(at(run.own), at(run.twin), run.tiles * kTileArea * sizeof(double)) == 0;
        const int source = equal ? run.twin : run.own;
        moved |= std::exchange(run.read_from, source) != source;
    }
    return moved;
}

}  // namespace solver_arrow
