#pragma once

#include <functional>

#include "active/passes.hpp"
#include "problem/problem.hpp"
#include "states/dense.hpp"

namespace solver_arrow {

/// What x_p adds to the vectors of the condensed problem. That is linear in c, b and the fixed
/// variables. A controller changes mostly the last, so their columns are kept, and spare the
/// sweeps.
class Offsets {
public:
    using Vector = std::vector<double>;
    /// Writes the offsets for c, b and the fixed variables, and returns the largest entry of x_p.
    using Sweep = std::function<double(const Vector&, const Vector&, const Vector&, double*)>;

    Offsets(const Problem& problem, const std::vector<Index>& fixed, std::size_t length, Isa isa,
            Sweep sweep);

    /// For the problem's present vectors, whatever came before.
    const double* update();
    /// About the largest entry of x_p.
    double size() const { return size_; }

private:
    const Problem& problem_;
    const std::vector<Index>& fixed_;
    const ActivePasses& passes_;
    const Sweep sweep_;
    // A column for each of the first fixed variables, and one for the rest of the data.
    Dense map_;
    Vector weights_, sizes_;
    Vector c_, b_, others_;  // That rest.
    Buffer offsets_;
    double size_ = 0;
};

}  // namespace solver_arrow
