#pragma once

#include "factor/tiled_matrix.hpp"

namespace solver_arrow {

/// Everything about a factorisation that the diagonal does not change: which products make each
/// stack of the factor, and the Gram matrix Γ of the eliminated equalities. See FactorView.
class Plan {
public:
    std::vector<Step> steps;
    std::vector<Segment> segments;
    Buffer gram;
    std::vector<int> gram_offsets;

    /// From the patterns alone, before any panels are shared.
    Plan(const PanelMatrix& factor, const TiledMatrix& matrix, const Layout& layout);

    /// Call when panels of C have moved.
    void follow_panels(const TiledMatrix& matrix);

    void compute_gram(const TiledMatrix& matrix, const PanelKernels& kernels);

private:
    /// A segment that reads C, at this many tiles into a panel.
    struct Reader {
        int segment, panel, offset;
    };
    /// A product that adds to a stack of Γ.
    struct GramTerm {
        int panel, stack;
        Segment segment;
    };

    std::vector<Reader> readers_;
    std::vector<GramTerm> gram_terms_;
    std::vector<int> gram_panels_;
    SharedRuns gram_runs_;
};

}  // namespace solver_arrow
