#pragma once

#include "api/detail/feed.hpp"
#include "c/stage_layout.hpp"

namespace solver_arrow::c {

/// The data of the stages. The setters are those of solver_arrow_stages.h. Each checks all of its
/// blocks first, and then writes each matrix in one pass: into the solver's model once there is a
/// solver, and until then into the sparse matrices from which that is set up.
class StackedQp {
public:
    explicit StackedQp(std::span<const solver_arrow_stage> stages);

    void set_dynamics(Index k, const double* A, const double* B, const double* d);
    void set_cost(Index k, const double* Q, const double* S, const double* R, const double* q,
                  const double* r);
    void set_rate_cost(Index k, const double* R_du);
    void set_slack_cost(Index k, const double* l1, const double* l2);
    void set_rows(Index k, const double* C, const double* D);
    void set_limits(Index k, Part part, const double* lower, const double* upper);
    void set_initial(const double* x0, const double* u_prev);

    const StackedLayout& layout() const { return layout_; }
    /// For a new solver, which must then be attached.
    DataView whole() const;
    void attach(Solver& solver);
    /// Gives that solver what has been set since.
    void send();

private:
    /// P holds the sum of R and R_du, so a stage with rates keeps the two.
    struct InputWeights {
        std::vector<double> R, R_du;
    };

    /// From a stage's blocks to their places. `rates` is the block of P for (v, u).
    struct Ways {
        Scatter A, B, Q, S, R, rates, l2, C, D;
    };

    DataView vectors() const;
    void find_ways();
    void write(int matrix, const Scatter& way, const double* block);
    void add_input_weights(Index k);

    StackedLayout layout_;
    std::vector<double> c_, b_;
    std::vector<double> lower_, upper_;  // By place.
    std::vector<InputWeights> input_weights_;
    std::vector<double> rates_;  // Room for one such block.
    std::vector<Ways> ways_;
    std::optional<Feed> feed_;
    std::uint64_t ways_lead_to_ = 0;  // A layout of the feed.
    struct {
        bool c, b, limits;
    } changed_{};
};

}  // namespace solver_arrow::c
