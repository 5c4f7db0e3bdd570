#include "structure/branches.hpp"

#include <algorithm>
#include <functional>
#include <numeric>

namespace solver_arrow {
namespace {

/// Threads share the trunk's factorisation but not its solves.
constexpr double kTrunkShare = 0.85;
constexpr std::size_t kMostSubtreesToPack = 256;

struct Subtree {
    double time;
    Index root;

    auto operator<=>(const Subtree&) const = default;
};

struct Split {
    double time;
    std::vector<int> thread_at;  ///< For each position; `threads` stands for the trunk.
};

/// Gives each subtree, longest first, to the thread with the least work. Returns the longest load.
double pack(std::vector<Subtree> subtrees, int threads, std::vector<int>* thread_at = nullptr) {
    std::ranges::sort(subtrees, std::greater{});
    std::vector<double> load(threads);
    for (const Subtree& subtree : subtrees) {
        const auto lightest = std::ranges::min_element(load);
        *lightest += subtree.time;
        if (thread_at) (*thread_at)[subtree.root] = static_cast<int>(lightest - load.begin());
    }
    return std::ranges::max(load);
}

/// Grows the trunk from the roots, always into the longest subtree, and keeps the best moment.
Split best_split(const Graph& graph, const Elimination& tree, int threads) {
    const Index size = graph.size();
    std::vector<double> time(size);
    std::vector<Index> first_child(size, -1), next_sibling(size, -1);
    std::vector<Subtree> frontier;
    for (Index j = 0; j < size; ++j) {
        time[j] += tree.cost_at(graph, j).time();
        if (const Index parent = tree.parent[j]; parent >= 0) {
            time[parent] += time[j];
            next_sibling[j] = first_child[parent];
            first_child[parent] = j;
        } else {
            frontier.push_back({time[j], j});
        }
    }
    std::ranges::make_heap(frontier);

    const double total = tree.cost.time();
    Split split{kTrunkShare * total, std::vector<int>(size, threads)};
    std::vector<Index> trunk;
    std::ptrdiff_t best_trunk_size = -1;
    for (double trunk_time = 0; !frontier.empty();) {
        const double longest = frontier.front().time, even = (total - trunk_time) / threads;
        if (kTrunkShare * trunk_time + even >= split.time) break;
        if (kTrunkShare * trunk_time + longest < split.time) {
            const double load =
                frontier.size() <= kMostSubtreesToPack ? pack(frontier, threads) : even + longest;
            if (kTrunkShare * trunk_time + load < split.time) {
                split.time = kTrunkShare * trunk_time + load;
                best_trunk_size = std::ssize(trunk);
            }
        }
        std::ranges::pop_heap(frontier);
        const Index root = trunk.emplace_back(frontier.back().root);
        frontier.pop_back();
        trunk_time += tree.cost_at(graph, root).time();
        for (Index child = first_child[root]; child >= 0; child = next_sibling[child]) {
            frontier.push_back({time[child], child});
            std::ranges::push_heap(frontier);
        }
    }
    if (best_trunk_size < 0) return split;

    std::vector<char> in_trunk(size);
    for (std::ptrdiff_t i = 0; i < best_trunk_size; ++i) in_trunk[trunk[i]] = true;
    const auto hangs_on_trunk = [&](Index j) {
        return tree.parent[j] < 0 || in_trunk[tree.parent[j]];
    };
    frontier.clear();
    for (Index j = 0; j < size; ++j) {
        if (!in_trunk[j] && hangs_on_trunk(j)) frontier.push_back({time[j], j});
    }
    pack(frontier, threads, &split.thread_at);
    for (Index j = size - 1; j >= 0; --j) {
        if (!hangs_on_trunk(j)) split.thread_at[j] = split.thread_at[tree.parent[j]];
    }
    return split;
}

/// The first vertex whose subtree holds half of the work.
Index middle(const Graph& graph, const Elimination& tree) {
    std::vector<double> time(graph.size());
    for (Index j = 0; j < graph.size(); ++j) {
        time[j] += tree.cost_at(graph, j).time();
        if (2 * time[j] > tree.cost.time()) return tree.order[j];
        if (tree.parent[j] >= 0) time[tree.parent[j]] += time[j];
    }
    return tree.order.back();
}

}  // namespace

std::vector<Range> split_into_branches(const Graph& graph, Elimination& tree, int threads) {
    Split split = best_split(graph, tree, threads);
    Elimination folded = Elimination::of(graph, chordal_order_towards(graph, middle(graph, tree)));
    if (Split other = best_split(graph, folded, threads); other.time < split.time) {
        tree = std::move(folded);
        split = std::move(other);
    }

    std::vector<Index> positions(graph.size());
    std::iota(positions.begin(), positions.end(), 0);
    std::ranges::stable_sort(positions, {}, [&](Index j) { return split.thread_at[j]; });
    tree.rearrange(positions);

    std::vector<Range> branches;
    for (Index thread = 0, begin = 0; thread < threads; ++thread) {
        const auto count = static_cast<Index>(std::ranges::count(split.thread_at, thread));
        if (count > 0) branches.push_back({begin, begin + count});
        begin += count;
    }
    return branches;
}

}  // namespace solver_arrow
