// The C99 kernel of solver_arrow/_embedded, built for each instruction set. An export has the same
// source, with arrays of fixed size in place of the pointers.
#pragma once

namespace solver_arrow::gram {

using real = double;

#include "../../_embedded/tables.h"

struct Workspace {
#define ARRAY(type, name, size) type* name
#define SCALAR(type, name) type name
#include "../../_embedded/workspace.h"
#undef ARRAY
#undef SCALAR
    bool (*is_late)(const Workspace*);  ///< Asked at each iteration, if there is a deadline.
    double deadline;
    int least_iterations;  ///< The deadline stops none of these.
};

struct Kernel {
    int lanes;  ///< All lengths are multiples of this.
    int (*take_step)(const Tables*, Workspace*, const real* x0, const real* u_prev, int start,
                     real* u);
    void (*take_limits)(const Tables*, Workspace*);
    void (*note_change)(Workspace*, int row, int state);
    real (*solve_with_factor)(const Workspace*, real* solution);
    void (*subtract_rows)(real* to, const real* from, const real* table, int length,
                          const short* which, const real* factor, int count);

    int padded(int count) const { return (count + lanes - 1) / lanes * lanes; }

    static const Kernel avx512, avx2, sse, portable;
};

}  // namespace solver_arrow::gram
