#include "structure/graph.hpp"

#include <algorithm>
#include <bit>
#include <numeric>

#include "support/hash.hpp"

namespace solver_arrow {
namespace {

/// Sixty-four members of a set of unknowns.
struct Word {
    Index position;
    std::uint64_t bits;
};

struct Sets {
    std::vector<std::size_t> start{0};
    std::vector<Word> words;

    std::span<const Word> operator[](Index i) const {
        return {words.data() + start[i], words.data() + start[i + 1]};
    }
    void close_set() { start.push_back(words.size()); }
};

std::uint64_t bit_of(Index node) { return std::uint64_t{1} << (node % 64); }

/// For an eliminated unknown, the clique that it leaves behind. For another, the unknown itself.
Sets contributions(const SparseMatrix& matrix, const std::vector<char>& is_condensed) {
    Sets sets;
    sets.start.reserve(matrix.cols + 1);
    sets.words.reserve(2 * static_cast<std::size_t>(matrix.cols));
    for (Index node = 0; node < matrix.cols; ++node) {
        const auto members =
            is_condensed[node] ? matrix.column(node) : std::span<const Index>(&node, 1);
        for (std::size_t i = 0; i < members.size();) {
            Word word{members[i] / 64, 0};
            for (; i < members.size() && members[i] / 64 == word.position; ++i) {
                word.bits |= bit_of(members[i]);
            }
            sets.words.push_back(word);
        }
        sets.close_set();
    }
    return sets;
}

/// A union of sets, at a cost that follows their words and not the size of the matrix.
class Union {
public:
    explicit Union(Index nodes) : bits_(nodes / 64 + 1) { touched_.reserve(bits_.size()); }

    void add(std::span<const Word> set) {
        for (const Word& word : set) {
            if (bits_[word.position] == 0) touched_.push_back(word.position);
            bits_[word.position] |= word.bits;
        }
    }
    void clear() {
        for (Index position : touched_) bits_[position] = 0;
        touched_.clear();
    }
    bool equals(std::span<const Word> set) const {
        return set.size() == touched_.size() &&
               std::ranges::all_of(set, [&](const Word& w) { return bits_[w.position] == w.bits; });
    }
    std::uint64_t hash() const {
        std::uint64_t sum = 0;
        for (Index position : touched_) sum += scramble(bits_[position], position);
        return sum;
    }
    void append_to(Sets& sets) {
        std::ranges::sort(touched_);
        for (Index position : touched_) sets.words.push_back({position, bits_[position]});
        sets.close_set();
    }
    Index count() const {
        Index total = 0;
        for (Index position : touched_) total += std::popcount(bits_[position]);
        return total;
    }

private:
    std::vector<std::uint64_t> bits_;
    std::vector<Index> touched_;
};

void list_members(Graph& graph, const std::vector<Index>& vertex_of, Index vertices) {
    graph.member_start.assign(vertices + 1, 0);
    for (Index v : vertex_of) {
        if (v >= 0) ++graph.member_start[v + 1];
    }
    std::partial_sum(graph.member_start.begin(), graph.member_start.end(),
                     graph.member_start.begin());
    graph.member_nodes.resize(graph.member_start.back());
    std::vector<Index> next = graph.member_start;
    for (Index node = 0; node < std::ssize(vertex_of); ++node) {
        if (vertex_of[node] >= 0) graph.member_nodes[next[vertex_of[node]]++] = node;
    }
}

void list_neighbours(Graph& graph, const Sets& neighbourhoods, const std::vector<Index>& vertex_of,
                     Index vertices) {
    std::vector<std::uint64_t> first_members(vertex_of.size() / 64 + 1);
    for (Index v = 0; v < vertices; ++v) {
        first_members[graph.members(v)[0] / 64] |= bit_of(graph.members(v)[0]);
    }
    graph.start.reserve(vertices + 1);
    graph.adjacent.reserve(8 * static_cast<std::size_t>(vertices));
    for (Index v = 0; v < vertices; ++v) {
        for (const Word& word : neighbourhoods[v]) {
            for (auto bits = word.bits & first_members[word.position]; bits; bits &= bits - 1) {
                const Index other = vertex_of[word.position * 64 + std::countr_zero(bits)];
                if (other != v) graph.adjacent.push_back(other);
            }
        }
        graph.start.push_back(static_cast<Index>(graph.adjacent.size()));
    }
}

}  // namespace

std::optional<Graph> reduced_graph(const SparseMatrix& matrix, std::span<const Index> condensed,
                                   double max_entries) {
    const Index nodes = matrix.cols;
    std::vector<char> is_condensed(nodes);
    for (Index node : condensed) is_condensed[node] = true;
    const Sets contribution = contributions(matrix, is_condensed);

    Graph graph;
    Sets neighbourhoods;
    Union neighbourhood(nodes);
    std::vector<Index> vertex_of(nodes, -1);
    std::vector<Index> table(std::bit_ceil(2 * (nodes - condensed.size()) + 1), -1);
    Index vertices = 0;
    for (Index node = 0; node < nodes; ++node) {
        if (is_condensed[node]) continue;
        neighbourhood.clear();
        neighbourhood.add(contribution[node]);
        for (Index other : matrix.column(node)) neighbourhood.add(contribution[other]);
        graph.entries += (neighbourhood.count() + 1) / 2.0;
        if (graph.entries > std::min(max_entries, 1e9)) return std::nullopt;

        std::size_t slot = neighbourhood.hash() & (table.size() - 1);
        while (table[slot] >= 0 && !neighbourhood.equals(neighbourhoods[table[slot]])) {
            slot = (slot + 1) & (table.size() - 1);
        }
        if (table[slot] < 0) {
            table[slot] = vertices++;
            neighbourhood.append_to(neighbourhoods);
        }
        vertex_of[node] = table[slot];
    }
    list_members(graph, vertex_of, vertices);
    list_neighbours(graph, neighbourhoods, vertex_of, vertices);
    return graph;
}

}  // namespace solver_arrow
