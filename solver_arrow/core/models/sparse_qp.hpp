#pragma once

#include "factor/cholesky_backend.hpp"
#include "factor/scatter.hpp"
#include "models/model.hpp"

namespace solver_arrow {

/// Any QP, for the arrow Cholesky. The values live in the problem's sparse matrices, and one
/// scatter takes them to the panels.
class SparseQp final : public Model {
public:
    SparseQp(const Problem& problem, const KktPattern& pattern, const FactorSettings& settings,
             std::vector<Place>&& places = {});

    Backend& backend() override { return backend_; }
    void load(double* diagonal) override;
    double value(Index entry) const override;

private:
    const Problem& problem_;
    CholeskyBackend backend_;
    std::array<Scatter, 3> scatter_;
    Scatter diagonal_;
};

}  // namespace solver_arrow
