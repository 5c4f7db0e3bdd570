#pragma once

#include <cstdint>

namespace solver_arrow {

/// Spreads a word and its position over 64 bits. Sums of these hash a set or an array.
inline std::uint64_t scramble(std::uint64_t word, std::uint64_t position) {
    const std::uint64_t mixed = (word ^ (word >> 31)) * (0x9E3779B97F4A7C15u + 2 * position);
    return mixed ^ (mixed >> 29);
}

}  // namespace solver_arrow
