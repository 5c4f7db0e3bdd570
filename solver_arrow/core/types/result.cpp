#include "types/result.hpp"

#include <array>

namespace solver_arrow {

std::string_view name_of(Status status) {
    constexpr std::array<std::string_view, 8> kNames{
        "solved",   "primal_infeasible", "dual_infeasible", "non_convex",
        "max_iter", "time_limit",        "numerical_error", "interrupted"};
    return kNames[static_cast<int>(status)];
}

}  // namespace solver_arrow
