#pragma once

#include "kernels/condensing_kernels.hpp"
#include "support/buffer.hpp"
#include "types/isa.hpp"

namespace solver_arrow {

/// How fast the dynamics let a disturbance grow, by the power method along the horizon. The
/// condensed Hessian loses twice the digits by which the states grow within a group.
class Growth {
public:
    /// It keeps a reference to the view.
    Growth(const StagesView& view, Isa isa);

    /// The most stages that a group may have at the blocks' present values, up to `most`.
    int safe_length(int most);

private:
    const StagesView& view_;
    const CondensingKernels& kernels_;
    Buffer windows_, gains_;
};

}  // namespace solver_arrow
