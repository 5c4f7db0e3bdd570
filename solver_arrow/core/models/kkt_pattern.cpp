#include "models/kkt_pattern.hpp"

#include <numeric>

#include "support/message.hpp"

namespace solver_arrow {

KktPattern::KktPattern(const Problem& qp) : reduction(qp) {
    const std::size_t most = qp.P.index.size() + 2 * (qp.A.index.size() + qp.G.index.size());
    if (most > std::numeric_limits<Index>::max())
        reject("P, A and G have too many entries: ", most);
    rows = cols = static_cast<Index>(reduction.nodes.size());
    start.assign(cols + 1, 0);
    index.resize(most);
    entry.resize(most);

    // The columns of the variables, then those of the rows as their mirror image.
    Index variables = 0, used = 0;
    for (; variables < cols && reduction.nodes[variables] == Node::variable; ++variables) {
        const Index col = reduction.source_of[variables];
        Index first_entry = 0;
        for (const auto& [m, first] : qp.stacked()) {
            for (Index k = m->start[col], end = m->start[col + 1]; k < end; ++k) {
                const Index node = reduction.node_of[first + m->index[k]];
                if (node < 0 || node == variables) continue;
                index[used] = node;
                entry[used++] = first_entry + k;
                if (first > 0) ++start[node + 1];
            }
            first_entry += m->start.back();
        }
        start[variables + 1] = used;
    }
    std::partial_sum(start.begin() + variables, start.end(), start.begin() + variables);
    std::vector<Index> next = start;
    for (Index col = 0; col < variables; ++col) {
        for (Index k = start[col], end = start[col + 1]; k < end; ++k) {
            if (index[k] < variables) continue;
            const Index to = next[index[k]]++;
            index[to] = col;
            entry[to] = entry[k];
        }
    }
    index.resize(start.back());
    entry.resize(start.back());
}

std::vector<Place> KktPattern::by_entry(const Problem& qp, std::vector<Place> places) const {
    // An entry of A or G stands in both triangles, and one of its two places is kNowhere.
    static_assert(kNowhere == 0);
    std::vector<Place> of_entries(qp.first_entry(3));
    for (std::size_t k = 0; k < places.size(); ++k) of_entries[entry[k]] |= places[k];
    return of_entries;
}

}  // namespace solver_arrow
