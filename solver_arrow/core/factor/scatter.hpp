#pragma once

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

    void operator()(const double* values, double* to, double weight = 1) const;
    /// Whether that would change anything.
    bool differs(const double* values, const double* to, double weight = 1) const;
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
