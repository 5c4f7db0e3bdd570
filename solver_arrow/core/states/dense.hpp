#pragma once

#include "kernels/batch_kernels.hpp"
#include "support/buffer.hpp"

namespace solver_arrow {

/// A matrix by columns, each padded to whole vectors, as ActivePasses::combine reads it.
struct Dense {
    int height;
    Buffer values;
    std::vector<const double*> columns;

    Dense(std::size_t rows, std::size_t width)
        : height(static_cast<int>((rows + kMostLanes - 1) / kMostLanes * kMostLanes)),
          values(width * height) {
        for (std::size_t k = 0; k < width; ++k) columns.push_back(column(k));
    }
    Dense(Dense&&) = default;

    double* column(std::size_t k) { return values.data() + k * height; }
    double& at(std::size_t row, std::size_t k) { return column(k)[row]; }
};

}  // namespace solver_arrow
