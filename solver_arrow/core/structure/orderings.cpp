#include "structure/orderings.hpp"

#include <algorithm>
#include <numeric>

namespace solver_arrow {
namespace {

/// The vertices by score, highest first; ties go to the later vertex. Scores only rise.
class ScoreHeap {
public:
    explicit ScoreHeap(Index size) : keys_(size), place_(size) {
        for (Index v = 0; v < size; ++v) put(size - 1 - v, v);
    }

    bool contains(Index v) const { return place_[v] >= 0; }

    void raise(Index v, Index amount) {
        Index at = place_[v];
        const std::int64_t key = keys_[at] + (std::int64_t{amount} << 32);
        for (; at > 0 && keys_[(at - 1) / 2] < key; at = (at - 1) / 2) put(at, keys_[(at - 1) / 2]);
        put(at, key);
    }

    Index pop() {
        const Index top = vertex(keys_[0]);
        const std::int64_t key = keys_.back();
        keys_.pop_back();
        Index at = 0;
        for (Index child = 1; child < std::ssize(keys_); at = child, child = 2 * at + 1) {
            if (child + 1 < std::ssize(keys_) && keys_[child + 1] > keys_[child]) ++child;
            if (keys_[child] < key) break;
            put(at, keys_[child]);
        }
        if (!keys_.empty()) put(at, key);
        place_[top] = -1;
        return top;
    }

private:
    static Index vertex(std::int64_t key) { return static_cast<Index>(key & 0x7FFFFFFF); }
    void put(Index at, std::int64_t key) {
        keys_[at] = key;
        place_[vertex(key)] = at;
    }

    std::vector<std::int64_t> keys_;  // score << 32 | vertex
    std::vector<Index> place_;
};

}  // namespace

Order natural_order(const Graph& graph) {
    Order order(graph.size());
    std::iota(order.begin(), order.end(), 0);
    return order;
}

Order chordal_order_towards(const Graph& graph, Index root) {
    Order order(graph.size());
    ScoreHeap unvisited(graph.size());
    if (root >= 0) unvisited.raise(root, 1);
    for (Index position = graph.size() - 1; position >= 0; --position) {
        const Index v = order[position] = unvisited.pop();
        for (Index other : graph.neighbours(v)) {
            if (unvisited.contains(other)) unvisited.raise(other, graph.weight(v));
        }
    }
    return order;
}

Order chordal_order(const Graph& graph) { return chordal_order_towards(graph, graph.size() - 1); }

}  // namespace solver_arrow
