#pragma once

#include "factor/scatter.hpp"
#include "models/model.hpp"
#include "riccati/riccati_backend.hpp"
#include "riccati/stage_blocks.hpp"

namespace solver_arrow {

/// The importer: a plan of the stages, if the rows of A hold explicit dynamics. Each of those gives
/// one state, whose factor in it is ±1.
std::optional<StagePlan> plan_stages(const Problem& problem, const KktPattern& pattern);

/// A QP by stages, for the Riccati recursion and for condensing. The values live in the dense
/// blocks of kernels/stages.hpp, and come there in one of two ways. Those of sparse matrices take
/// one scatter. A front that knows its stages writes its blocks straight to their places, and the
/// problem's sparse matrices then follow only when something reads them.
///
/// Entries of fixed variables and of free rows are in no stage. They lie in a *border* after the
/// blocks, and always go back to the sparse matrices, where the vectors of a solve are formed.
class StagewiseQp final : public Model, private Problem::Source {
public:
    StagewiseQp(Problem& problem, const KktPattern& pattern, StagePlan plan,
                const FactorSettings& settings, std::vector<Place>&& places = {});

    Backend& backend() override { return backend_; }
    void load(double* diagonal) override;
    double value(Index entry) const override { return blocks_.values()[places_[entry]]; }

    const StagePlan& plan() const { return plan_; }
    const StagesView& view() const { return blocks_.view(); }

    /// Where each entry of P, A or G lies in open().
    std::span<const Place> places(int matrix) const { return problem_.entries_of(matrix, places_); }
    /// The present values.
    double* open();
    /// Call after writing to them.
    void note_written(int matrix) {
        newer_.set(matrix);
        problem_.source = this;
    }

private:
    void write_back(Matrices wanted) override;

    Problem& problem_;
    StagePlan plan_;
    const Structure structure_;
    StageBlocks blocks_;
    RiccatiBackend backend_;
    std::vector<Place> places_;
    std::array<Scatter, 3> whole_, border_;
    std::array<std::uint64_t, 3> imported_{};  // Revisions of the problem's matrices.
    Matrices newer_;
};

}  // namespace solver_arrow
