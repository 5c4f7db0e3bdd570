// Condenses a chain or tree of stages into a dense QP in the inputs, in O(N²) operations.
//
// A stage's vector is w = (1, x, u), so that matrices hold the linear terms too. A backward pass
// gives each stage's Hessian of the cost to go,
//
//     M = hessian + Σ Tᵀ P T over the children,    P = M_xx + M_xu K,
//
// for inputs u = K (1, x) + E v. A forward pass gives W, with w = W (1, v).
// Without feedback, K = 0 and E = I, and the stage's rows of the dense Hessian are M_u· W. With it,
// K is the Riccati gain and E⁻ᵀ the Cholesky factor of M_uu, which leaves the cost ½|v|².
// Only an input with a linear cost alone, such as a slack without a weight, keeps that cost.
#pragma once

#include <cstdint>
#include <vector>

namespace arrowbench {

using Int = std::int64_t;

/// Rows of a matrix lie a multiple of this many entries apart, with zeros between.
constexpr Int kRowAlignment = 8;

/// `states` counts the leading 1. `transition`, `hessian` and `rows` are places in the step's data.
/// The root's transition is the one column (1, x). The stage's limits are `bounds` entries of w,
/// and then `row_count` rows; they follow those of the stage before.
struct Stage {
    Int parent, states, inputs, transition, hessian, rows, bounds, row_count;

    Int size() const { return states + inputs; }
};

/// min ½vᵀHv + fᵀv with lower ≤ (v, Av) ≤ upper. The first `simple` sides are those of v itself.
struct DenseQp {
    Int variables = 0, limits = 0, simple = 0;
    bool is_least_distance = false;  ///< H is the identity, and f is zero.
    std::vector<double> H, f, A, lower, upper;
};

class Condensing {
public:
    /// `bounded` has the entry of w for each bound, stage after stage. Without feedback the inputs
    /// are not among them: their sides come first.
    Condensing(std::vector<Stage> stages, std::vector<Int> bounded, bool feedback);

    /// False if feedback meets an M_uu that is otherwise singular.
    bool condense(const double* data, const double* lower, const double* upper);

    /// Writes the (x, u) of one stage after another.
    void expand(const double* data, const double* v, double* plan);

    DenseQp qp;

private:
    struct Work {
        Int first;  // the column of W for the stage's first input
        double *M, *W, *K, *E, *w;
    };

    bool backward(const double* data);
    bool eliminate_inputs(const Stage& stage, const Work& work);
    void times_w(const double* left, Int rows, std::size_t k, double* out) const;
    void add_cost(std::size_t k);
    void add_limit(const double* row, Int columns, Int limit);

    std::vector<Stage> stages_;
    std::vector<Int> bounded_;
    bool feedback_;
    Int width_;  // of W
    std::vector<double> memory_;
    std::vector<Work> work_;
    double* scratch_;
};

}  // namespace arrowbench
