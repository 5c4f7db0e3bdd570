#pragma once

#include <cstdint>
#include <sstream>
#include <stdexcept>
#include <string>

namespace solver_arrow {

template <class... Parts>
std::string message(const Parts&... parts) {
    std::ostringstream text;
    text.precision(12);
    (text << ... << parts);
    return text.str();
}

template <class... Parts>
[[noreturn]] void reject(const Parts&... parts) {
    throw std::invalid_argument(message(parts...));
}

}  // namespace solver_arrow
