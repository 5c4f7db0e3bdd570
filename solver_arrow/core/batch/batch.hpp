// Many problems that differ only in the values of some fixed variables.
#pragma once

#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "api/solver.hpp"

namespace solver_arrow {

struct BatchResult {
    /// One vector of each problem after another. It starts unwritten, so that the threads share
    /// the page faults.
    struct Stacked {
        std::size_t size = 0;
        std::unique_ptr<double[]> values;
    };

    Stacked x, y, z, z_box;
    std::vector<int> status, iterations;
    std::vector<double> objective;
    bool interrupted = false;
};

/// Solves cold, with the variables `fixed` at each row of `values` in turn. Every thread sets up a
/// solver of its own, so the answers do not depend on how the threads share the work.
/// `interrupted` is asked on the calling thread, about every 50 ms.
BatchResult solve_many(const Data& data, Settings settings, std::span<const Index> fixed,
                       std::span<const double> values, int threads,
                       const std::function<bool()>& interrupted);

}  // namespace solver_arrow
