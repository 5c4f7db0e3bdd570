#include "states/offsets.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <utility>

#include "kernels/dispatch.hpp"

namespace solver_arrow {
namespace {

/// Keeps the map's time and memory within a multiple of the dynamics'.
std::size_t most_columns(const Problem& qp, std::size_t length) {
    return 4 * qp.A.value.size() / std::max<std::size_t>(length, 1);
}

/// True if that changes it.
bool assign(std::vector<double>& kept, const std::vector<double>& values) {
    if (kept.empty() || std::memcmp(kept.data(), values.data(), sizeof(double) * kept.size()) == 0)
        return false;
    kept = values;
    return true;
}

}  // namespace

Offsets::Offsets(const Problem& qp, const std::vector<Index>& fixed, std::size_t length, Isa isa,
                 Sweep sweep)
    : problem_(qp),
      fixed_(fixed),
      passes_(built_for<ActivePasses>(isa)),
      sweep_(std::move(sweep)),
      map_(length, std::min(fixed.size(), most_columns(qp, length)) + 1),
      weights_(map_.columns.size(), 1),
      sizes_(map_.columns.size()),
      c_(qp.n()),
      b_(qp.p()),
      others_(qp.n()),
      offsets_(map_.height) {
    for (std::size_t k = 0; k + 1 < sizes_.size(); ++k) {
        others_[fixed[k]] = 1;
        sizes_[k] = sweep_(c_, b_, others_, map_.column(k));
        others_[fixed[k]] = 0;
    }
}

const double* Offsets::update() {
    const std::size_t mapped = sizes_.size() - 1;
    bool is_stale = assign(c_, problem_.c);
    is_stale |= assign(b_, problem_.b);
    for (std::size_t k = 0; k < fixed_.size(); ++k) {
        const double value = problem_.x_l[fixed_[k]];
        if (k < mapped) {
            weights_[k] = value;
        } else {
            is_stale |= std::exchange(others_[fixed_[k]], value) != value;
        }
    }
    if (is_stale) sizes_[mapped] = sweep_(c_, b_, others_, map_.column(mapped));

    size_ = 0;
    for (std::size_t k = 0; k <= mapped; ++k)
        size_ = std::max(size_, std::abs(weights_[k]) * sizes_[k]);
    passes_.combine(offsets_.data(), nullptr, map_.columns.data(), weights_.data(),
                    static_cast<int>(mapped + 1), map_.height);
    return offsets_.data();
}

}  // namespace solver_arrow
