#include "condensing/growth.hpp"

#include <algorithm>
#include <cmath>

#include "kernels/dispatch.hpp"
#include "riccati/stage_plan.hpp"

namespace solver_arrow {
namespace {

constexpr double kMostGrowth = 100;

}  // namespace

Growth::Growth(const StagesView& view, Isa isa)
    : view_(view), kernels_(built_for<CondensingKernels>(isa)), gains_(view.last) {
    const std::span stages(view.stages, view.last + 1);
    windows_.resize(2 * padded(std::ranges::max(stages, {}, &Stage::size).size));
}

int Growth::safe_length(int most) {
    std::ranges::fill(windows_, 0);
    for (int k = 0; k < view_.last; ++k) {
        const Stage& stage = view_.stages[k];
        kernels_.one.simulate(view_, k, k + 1, windows_.data(), 0);
        const double* const next = windows_.data() + padded(stage.size);
        double& gain = gains_[k] = 0;
        for (int i = 0; i < stage.next; ++i) gain = std::max(gain, std::abs(next[i]));
        for (int i = 0; i < stage.next; ++i)
            windows_[i] = gain > 0 ? next[i] / gain : std::sin(1.0 + i);
        std::fill(windows_.begin() + stage.next, windows_.end(), 0);
    }
    // The first gain from a fresh disturbance shows the units of the states more than the plant.
    for (std::size_t first = 2; first < gains_.size(); ++first) {
        double total = 1;
        for (int count = 0; count < most && first + count < gains_.size(); ++count) {
            if (!((total *= gains_[first + count]) <= kMostGrowth)) most = count;
        }
    }
    return most;
}

}  // namespace solver_arrow
