#include "kkt/reduction.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>

#include "support/message.hpp"

namespace solver_arrow {
namespace {

constexpr int kRuizPasses = 10;
constexpr double kLargestScale = 0x1p40;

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

/// The largest entry of a column once the rows are scaled. Four at a time, to shorten the chain.
double largest_in(const SparseMatrix& m, Index col, const std::vector<double>& scale) {
    const auto entry = [&](Index k) { return std::abs(m.value[k]) * scale[m.index[k]]; };
    double top = 0;
    Index k = m.start[col];
    const Index end = m.start[col + 1];
    for (; k + 4 <= end; k += 4) {
        top = std::max(
            top, std::max(std::max(entry(k), entry(k + 1)), std::max(entry(k + 2), entry(k + 3))));
    }
    for (; k < end; ++k) top = std::max(top, entry(k));
    return top;
}

double nearest_power_of_two(double value) {
    constexpr std::uint64_t kExponent = std::uint64_t{0x7FF} << 52;
    return std::bit_cast<double>(std::bit_cast<std::uint64_t>(value * std::sqrt(2.0)) & kExponent);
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

KktMatrix::KktMatrix(const Problem& problem, const Reduction& reduction)
    : diagonal(reduction.nodes.size()), scale(reduction.nodes.size(), 1) {
    assemble(problem, reduction);
    equilibrate();
}

void KktMatrix::assemble(const Problem& qp, const Reduction& reduction) {
    const std::size_t most = qp.P.index.size() + 2 * (qp.A.index.size() + qp.G.index.size());
    if (most > std::numeric_limits<Index>::max())
        reject("P, A and G have too many entries: ", most);
    SparseMatrix& K = off_diagonal;
    K.rows = K.cols = static_cast<Index>(reduction.nodes.size());
    K.start.assign(K.cols + 1, 0);
    K.index.resize(most);
    K.value.resize(most);

    // The columns of the variables, then those of the rows as their mirror image.
    Index variables = 0, used = 0;
    for (; variables < K.cols && reduction.nodes[variables] == Node::variable; ++variables) {
        const Index col = reduction.source_of[variables];
        const auto append = [&](const SparseMatrix& m, Index first_source) {
            for (Index k = m.start[col], end = m.start[col + 1]; k < end; ++k) {
                const Index node = reduction.node_of[first_source + m.index[k]];
                if (node == variables) diagonal[node] = m.value[k];
                if (node < 0 || node == variables) continue;
                K.index[used] = node;
                K.value[used++] = m.value[k];
                if (first_source > 0) ++K.start[node + 1];
            }
        };
        append(qp.P, 0);
        append(qp.A, qp.n());
        append(qp.G, qp.n() + qp.p());
        K.start[variables + 1] = used;
    }
    std::partial_sum(K.start.begin() + variables, K.start.end(), K.start.begin() + variables);
    std::vector<Index> next = K.start;
    for (Index col = 0; col < variables; ++col) {
        for (Index k = K.start[col], end = K.start[col + 1]; k < end; ++k) {
            if (K.index[k] < variables) continue;
            const Index to = next[K.index[k]]++;
            K.index[to] = col;
            K.value[to] = K.value[k];
        }
    }
    K.index.resize(K.start.back());
    K.value.resize(K.start.back());
}

/// Ruiz's method: divide each row and column by the root of its largest entry, until all are
/// near 1.
void KktMatrix::equilibrate() {
    SparseMatrix& K = off_diagonal;
    std::vector<double> next = scale;
    for (int pass = 0; pass < kRuizPasses; ++pass) {
        bool settled = true;
        for (Index col = 0; col < K.cols; ++col) {
            const double largest = scale[col] * std::max(std::abs(diagonal[col]) * scale[col],
                                                         largest_in(K, col, scale));
            if (largest == 0) continue;
            settled = settled && largest > 0.5 && largest < 2;
            next[col] =
                std::clamp(scale[col] / std::sqrt(largest), 1 / kLargestScale, kLargestScale);
        }
        scale = next;
        if (settled) break;
    }
    for (double& factor : scale) factor = nearest_power_of_two(factor);
    for (Index col = 0; col < K.cols; ++col) {
        diagonal[col] *= scale[col] * scale[col];
        for (Index k = K.start[col], end = K.start[col + 1]; k < end; ++k) {
            K.value[k] *= scale[col] * scale[K.index[k]];
        }
    }
}

}  // namespace solver_arrow
