// The only file that needs Eigen.
#include <Eigen/OrderingMethods>

#include "structure/orderings.hpp"

namespace solver_arrow {

Order minimum_degree_order(const Graph& graph) {
    const Index size = graph.size();
    if (size == 0) return {};
    // Eigen's AMD wants both triangles and the diagonal, and ignores the values.
    Eigen::SparseMatrix<char, Eigen::ColMajor, Index> pattern(size, size);
    pattern.reserve(std::ssize(graph.adjacent) + size);
    for (Index v = 0; v < size; ++v) {
        pattern.startVec(v);
        pattern.insertBackByOuterInnerUnordered(v, v) = 1;
        for (Index other : graph.neighbours(v))
            pattern.insertBackByOuterInnerUnordered(v, other) = 1;
    }
    pattern.finalize();
    Eigen::PermutationMatrix<Eigen::Dynamic, Eigen::Dynamic, Index> permutation;
    Eigen::AMDOrdering<Index>()(pattern.selfadjointView<Eigen::Lower>(), permutation);
    return {permutation.indices().data(), permutation.indices().data() + size};
}

}  // namespace solver_arrow
