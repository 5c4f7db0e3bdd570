#include "parametric/table.hpp"

#include "kernels/dispatch.hpp"
#include "problem/passes.hpp"

namespace solver_arrow {
namespace {

constexpr std::size_t kLeastInPass = 256;
/// For fewer values, a call to the vector kernels costs more than it saves.
constexpr std::size_t kLeastForVectors = 12;

bool all_between(const double* values, const double* least, const double* most,
                 std::size_t length) {
    if (length >= kLeastForVectors) {
        static const UserPasses& passes = built_for<UserPasses>(Isa::automatic);
        return passes.all_between(values, {least, most}, static_cast<int>(length));
    }
    bool holds = true;
    for (std::size_t i = 0; i < length; ++i)
        holds &= (least[i] <= values[i]) & (values[i] <= most[i]);
    return holds;
}

}  // namespace

bool in_order(const Table& low, const Table& high, std::size_t size, Index first, Index end) {
    const auto holds = [&](Index stage, std::size_t length) {
        return all_between(low.row(stage), low.row(stage), high.row(stage), length);
    };
    if (first >= end) return true;
    if (low.stride == high.stride) return holds(first, low.stride ? size * (end - first) : size);
    while (first < end && holds(first, size)) ++first;
    return first == end;
}

AllowedValues::AllowedValues(const Table& least, const Table& most, std::size_t size, Index stages)
    : differ_by_stage_(least.stride > 0 || most.stride > 0) {
    for (Index k = 0; k < stages && (differ_by_stage_ || least_.size() < kLeastInPass); ++k) {
        least_.insert(least_.end(), least.row(k), least.row(k) + size);
        most_.insert(most_.end(), most.row(k), most.row(k) + size);
    }
}

bool AllowedValues::admit(std::span<const double> values) const {
    if (values.empty()) return true;
    const bool repeats_values = differ_by_stage_ && values.size() < least_.size();
    const std::size_t total = repeats_values ? least_.size() : values.size();
    const std::size_t step = std::min(values.size(), least_.size());
    for (std::size_t at = 0; at < total; at += step) {
        const std::size_t own = repeats_values ? at : 0;
        if (!all_between(&values[at - own], &least_[own], &most_[own], std::min(step, total - at)))
            return false;
    }
    return true;
}

}  // namespace solver_arrow
