#include "structure/arrow_detection.hpp"

#include <algorithm>

namespace solver_arrow {
namespace {

/// A diagonal block. The rows from its end to `reach` are the head of the next block.
struct Stage {
    Index begin = 0;
    Index end = 0;
    Index reach = 0;

    Cost cost(Index arrow) const { return Cost::of_block(end - begin, reach - end + arrow); }
};

class Detector {
public:
    Detector(const Graph& graph, const std::vector<Index>& order)
        : graph_(graph), size_(static_cast<Index>(order.size())), vertex_at_(size_) {
        position_.resize(order.empty() ? 0 : order.back() + 1);
        for (Index i = 0; i < size_; ++i) position_[order[i]] = i;
        for (Index v = 0; v < graph.size(); ++v) {
            for (Index node : graph.members(v)) vertex_at_[position_[node]] = v;
        }
    }

    Index arrow() const { return arrow_; }

    /// Goes down the rows. A block ends once it holds the rows below the block before it and the
    /// next row would reach further.
    std::vector<Stage> sweep(bool may_widen_arrow) {
        std::vector<Stage> stages;
        Stage stage;
        Index covered = 0;
        for (Index row = 0; row < size_ - arrow_; stage.end = ++row) {
            const std::vector<Index>& entries = entries_from(row, std::max(stage.reach, row));
            if (row >= covered && row > stage.begin && !entries.empty()) {
                stages.push_back(stage);
                covered = stage.reach;
                stage.begin = row;
            }
            for (Index entry : entries) {
                if (may_widen_arrow && entry > row && arrow_is_cheaper(stage, entry)) {
                    arrow_ = size_ - entry;
                    break;
                }
                stage.reach = entry + 1;
            }
        }
        if (stage.end > stage.begin) stages.push_back(stage);
        return stages;
    }

private:
    /// The row's entries from column `from` up to the arrow, in order.
    const std::vector<Index>& entries_from(Index row, Index from) {
        entries_.clear();
        const auto collect = [&](Index v) {
            const auto members = graph_.members(v);
            for (auto node = members.rbegin(); node != members.rend(); ++node) {
                if (position_[*node] < from) break;
                if (position_[*node] < size_ - arrow_) entries_.push_back(position_[*node]);
            }
        };
        collect(vertex_at_[row]);
        for (Index v : graph_.neighbours(vertex_at_[row])) collect(v);
        std::ranges::sort(entries_);
        return entries_;
    }

    /// Compares the flops of stretching this block to an entry with those of an arrow that is wide
    /// enough to hold it, supposing that the other blocks are like this one.
    bool arrow_is_cheaper(const Stage& stage, Index entry) const {
        const double front = stage.reach - stage.begin, wider = size_ - entry;
        const auto dense = [](double size) { return Cost::of_block(size, 0).flops; };
        const auto with_arrow = [&](double width) {
            return entry * (front + width) * (front + width) + dense(width);
        };
        const double stretch = dense(entry + 1 - stage.begin + arrow_) - dense(front + arrow_);
        return with_arrow(wider) - with_arrow(arrow_) < stretch;
    }

    const Graph& graph_;
    Index size_;
    Index arrow_ = 0;
    std::vector<Index> vertex_at_, position_, entries_;
};

/// Joins neighbouring blocks where that adds no flops.
std::vector<Stage> merged(const std::vector<Stage>& stages, Index arrow) {
    std::vector<Stage> result;
    for (const Stage& stage : stages) {
        if (!result.empty()) {
            const Stage joined{result.back().begin, stage.end, stage.reach};
            const double apart = result.back().cost(arrow).flops + stage.cost(arrow).flops;
            if (joined.cost(arrow).flops <= apart * (1 + 1e-12)) {
                result.back() = joined;
                continue;
            }
        }
        result.push_back(stage);
    }
    return result;
}

}  // namespace

Cost detect_arrow(const Graph& graph, Structure& structure) {
    structure.order = graph.member_nodes;
    std::ranges::sort(structure.order);
    const Index size = static_cast<Index>(structure.order.size());

    // Blocks found before the arrow had its final width may reach into it, so sweep again.
    Detector detector(graph, structure.order);
    detector.sweep(true);
    const Index arrow = structure.arrow_width = detector.arrow();

    Cost cost = Cost::of_block(arrow, 0);
    auto& ranges = structure.row_ranges;
    for (const Stage& stage : merged(detector.sweep(false), arrow)) {
        const Index first = static_cast<Index>(ranges.size());
        if (stage.reach > stage.end) ranges.push_back({stage.end, stage.reach});
        if (arrow > 0) ranges.push_back({size - arrow, size});
        structure.blocks.push_back(
            {{stage.begin, stage.end}, {first, static_cast<Index>(ranges.size())}});
        cost += stage.cost(arrow);
    }
    if (arrow > 0) structure.blocks.push_back({{size - arrow, size}, {}});
    return cost;
}

}  // namespace solver_arrow
