#include "kkt/reduction.hpp"

namespace solver_arrow {
namespace {

/// Calls visit(source, kind) for each source that takes part.
template <class Visit>
void for_each_node(const Problem& qp, Visit&& visit) {
    for (Index j = 0; j < qp.n(); ++j) {
        if (qp.x_l[j] != qp.x_u[j]) visit(j, Node::variable);
    }
    for (Index i = 0; i < qp.p(); ++i) visit(qp.n() + i, Node::equality);
    for (Index i = 0; i < qp.m(); ++i) {
        if (qp.h_l[i] == -kInfinity && qp.h_u[i] == kInfinity) continue;
        visit(qp.n() + qp.p() + i, qp.h_l[i] == qp.h_u[i] ? Node::equality : Node::inequality);
    }
}

}  // namespace

Reduction::Reduction(const Problem& qp) : node_of(qp.n() + qp.p() + qp.m(), -1) {
    nodes.reserve(node_of.size());
    source_of.reserve(node_of.size());
    for_each_node(qp, [&](Index source, Node kind) {
        node_of[source] = static_cast<Index>(nodes.size());
        nodes.push_back(kind);
        source_of.push_back(source);
    });
}

bool Reduction::fits(const Problem& qp) const {
    std::size_t node = 0;
    bool same = true;
    for_each_node(qp, [&](Index source, Node kind) {
        same = same && node < nodes.size() && source_of[node] == source && nodes[node] == kind;
        ++node;
    });
    return same && node == nodes.size();
}

}  // namespace solver_arrow
