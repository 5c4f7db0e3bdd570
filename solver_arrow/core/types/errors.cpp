#include "types/errors.hpp"

#include <cmath>

#include "support/message.hpp"

namespace solver_arrow {
namespace {

std::string in_words(double bytes) {
    const bool large = bytes >= 1 << 30;
    const double amount = std::round(bytes / (large ? 1 << 30 : 1 << 20) * 100) / 100;
    return message(amount, large ? " GiB (" : " MiB (", std::llround(bytes), " bytes)");
}

}  // namespace

MemoryLimitError::MemoryLimitError(double needed_bytes, double limit_bytes)
    : std::invalid_argument(message("the factor needs an estimated ", in_words(needed_bytes),
                                    " of memory, above the memory_limit of ",
                                    in_words(limit_bytes))) {}

}  // namespace solver_arrow
