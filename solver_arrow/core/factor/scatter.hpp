#pragma once

#include <cstring>
#include <span>
#include <vector>

#include "factor/layout.hpp"

namespace solver_arrow {

/// Copies values to their places. Those of dense blocks mostly lie side by side, or a row apart,
/// and go in fours.
class Scatter {
public:
    struct Move {
        Place from, to;
    };

    Scatter() = default;
    /// A value whose place is kNowhere is left out. The others count from `first`.
    explicit Scatter(std::span<const Place> places, Place first = 0);
    explicit Scatter(std::span<const Move> moves);

    void operator()(const double* values, double* to) const {
        for (const Move move : fours_)
            std::memcpy(to + move.to, values + move.from, 4 * sizeof(double));
        for (const auto [move, stride] : strided_) {
            double four[4];
            std::memcpy(four, values + move.from, sizeof(four));
            for (std::size_t i = 0; i < 4; ++i) to[move.to + i * stride] = four[i];
        }
        for (const Move move : singles_) to[move.to] = values[move.from];
    }
    /// The way back.
    void gather(double* values, const double* from) const;

private:
    struct Strided {
        Move first;
        Place stride;
    };

    template <class Moves>
    void sort_out(std::size_t count, Moves&& move_at);

    std::vector<Move> fours_, singles_;
    std::vector<Strided> strided_;
};

}  // namespace solver_arrow
