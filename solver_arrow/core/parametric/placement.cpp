#include "parametric/placement.hpp"

#include <algorithm>
#include <numeric>

#include "problem/matrix_input.hpp"
#include "support/message.hpp"

namespace solver_arrow {
namespace {

/// The place of each entry, and for the upper triangle of P also that of its mirror image.
std::vector<std::vector<Place>> places_of(const SparseMatrix& part, int matrix, const Feed& feed) {
    std::vector<std::vector<Place>> places(matrix == 0 ? 2 : 1);
    for (Index col = 0; col < part.cols; ++col) {
        for (Index row : part.column(col)) {
            places[0].push_back(feed.place(matrix, row, col));
            if (matrix == 0) places[1].push_back(feed.place(matrix, col, row));
        }
    }
    return places;
}

}  // namespace

Placement::Placement(const Assembly& assembly, const SparseMatrix& part, int matrix,
                     std::span<const Parameter> parameters, const Feed& feed)
    : matrix_(matrix), overlaps_(assembly.overlaps()) {
    const std::vector<std::vector<Place>> places = places_of(part, matrix, feed);
    std::vector<Scatter::Move> moves;
    const auto add = [&](const std::vector<Place>& image, std::size_t from, Index entry) {
        if (&image == places.data() || image[entry] != places[0][entry])
            moves.push_back({static_cast<Place>(from), image[entry]});
    };
    for (const auto& image : places) {
        for (Index entry = 0; entry < part.start.back(); ++entry) add(image, entry, entry);
    }
    whole_ = Scatter(moves);

    for (const Assembly::Run& run : assembly.runs()) {
        if (overlaps_ || run.block.parameter < 0) continue;
        const std::size_t size = parameters[run.block.parameter].stored_size();
        std::vector<Index> order(run.at.size());
        std::iota(order.begin(), order.end(), 0);
        std::ranges::stable_sort(order, {}, [&](Index e) { return run.from[e]; });
        moves.clear();
        for (std::size_t k = 0; k < run.bases.size(); ++k) {
            for (const auto& image : places) {
                for (Index e : order) add(image, k * size + run.from[e], run.bases[k] + run.at[e]);
            }
        }
        blocks_.push_back({{run.block.parameter, run.block.stage + run.first_stage},
                           run.weight,
                           run.bases.size() == 1,
                           Scatter(moves)});
    }
}

bool Placement::write_blocks(std::span<const Parameter> parameters, std::size_t revision,
                             Feed& feed) const {
    for (const Block& block : blocks_) {
        const Parameter& parameter = parameters[block.first.parameter];
        if (parameter.revision <= revision) continue;
        const Table& table = parameter.current();
        if (table.stride == 0 && !block.has_one_stage) return false;
        feed.write(matrix_, block.to_places, table.row(block.first.stage), block.weight);
    }
    return !overlaps_;
}

void Placement::write_assembled(const SparseMatrix& part, Feed& feed) const {
    if (overlaps_ && !all_finite(part.value))
        reject("the blocks of ", "PAG"[matrix_], " are too large: a sum of them is infinite");
    feed.write(matrix_, whole_, part.value.data());
}

}  // namespace solver_arrow
