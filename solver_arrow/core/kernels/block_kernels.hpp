// Passes over the blocks of the stages: products, and the scaling of new values.
#pragma once

#include "kernels/stages.hpp"

namespace solver_arrow {

struct BlockKernels {
    /// cost += H x, and coupled += the rest of K x, for the windows and the dynamics.
    void (*add_products)(const StagesView&, const double* x, double* cost, double* coupled);
    /// y += |K| x for the same.
    void (*add_size_product)(const StagesView&, const double* x, double* y);
    /// The recursion is exact in any units, so a scale that needs no pass over the blocks will do:
    /// it brings each weight above 1 near 1, and keeps the pivots of the dynamics at ±1.
    void (*choose_scale)(const StagesView&, const double* diagonal, int slots, double* scale);
    /// Takes the scale, lets equal stages share their blocks, and writes F.
    /// False if a pivot is not ±1.
    bool (*close)(const StagesView&, const double* scale);

    static const BlockKernels avx512, avx2, sse, portable;
};

}  // namespace solver_arrow
