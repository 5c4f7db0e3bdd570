#pragma once

#include "kkt/kkt_matrix.hpp"

namespace solver_arrow {

struct ScaledProblem;

/// The parts of a problem that no entry links. The solution of each is proportional to its own
/// vectors, so a part that is dwarfed by another can be magnified, and then converges with it.
class Parts {
public:
    explicit Parts(const KktMatrix& matrix);

    /// Chooses each part's magnification from the size of its data, and applies it to them.
    /// Data within the tolerance may be rounding, and give a part no size.
    void magnify(ScaledProblem& problem, double tolerance);

    /// A power of two.
    double magnification(Index slot) const { return factor_[part_of_[slot]]; }
    Index part_of(Index slot) const { return part_of_[slot]; }
    bool is_magnified() const { return magnified_; }

private:
    std::vector<Index> part_of_;  // Padding is part 0.
    std::vector<double> factor_, size_, room_;
    bool magnified_ = false;
};

}  // namespace solver_arrow
