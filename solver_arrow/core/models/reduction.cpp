#include "models/reduction.hpp"

namespace solver_arrow {

Reduction::Reduction(const Problem& qp) : node_of(qp.n() + qp.p() + qp.m(), -1) {
    nodes.reserve(node_of.size());
    source_of.reserve(node_of.size());
    const auto add = [&](Index source, Node kind) {
        node_of[source] = static_cast<Index>(nodes.size());
        nodes.push_back(kind);
        source_of.push_back(source);
    };
    for (Index j = 0; j < qp.n(); ++j) {
        if (qp.x_l[j] != qp.x_u[j]) add(j, Node::variable);
    }
    for (Index i = 0; i < qp.p(); ++i) add(qp.n() + i, Node::equality);
    for (Index i = 0; i < qp.m(); ++i) {
        if (qp.h_l[i] == -kInfinity && qp.h_u[i] == kInfinity) continue;
        add(qp.n() + qp.p() + i, qp.h_l[i] == qp.h_u[i] ? Node::equality : Node::inequality);
    }
}

}  // namespace solver_arrow
