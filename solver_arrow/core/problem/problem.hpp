#pragma once

#include <algorithm>
#include <array>
#include <bitset>
#include <cmath>
#include <limits>

#include "kernels/sizes.hpp"
#include "types/result.hpp"
#include "types/settings.hpp"

namespace solver_arrow {

inline constexpr double kInfinity = std::numeric_limits<double>::infinity();
inline constexpr double kInfiniteFrom = 1e20;

/// Some of P, A and G, in that order.
using Matrices = std::bitset<3>;
inline constexpr Matrices kOnlyP{1}, kAllMatrices{7};

/// The user's problem, checked: canonical matrices, P whole, absent bounds infinite.
struct Problem {
    SparseMatrix P, A, G;
    std::vector<double> c, b, h_l, h_u, x_l, x_u;
    /// Whether P is semidefinite only up to the rounding of its entries.
    bool is_slightly_indefinite = false;

    /// Holds newer values than P, A and G do, but for their entries of fixed variables.
    struct Source {
        virtual void write_back(Matrices wanted) = 0;

    protected:
        ~Source() = default;
    };
    Source* source = nullptr;
    /// Call before reading the values of these matrices, or replacing them.
    void catch_up(Matrices wanted = kAllMatrices) const {
        if (source) source->write_back(wanted);
    }
    /// Counts the other changes of each matrix's values.
    std::array<std::uint64_t, 3> revision{1, 1, 1};

    Index n() const { return P.cols; }
    Index p() const { return A.rows; }
    Index m() const { return G.rows; }

    /// P over A over G, each with the number of rows above it.
    struct Layer {
        const SparseMatrix* matrix;
        Index first_row;
    };
    std::array<Layer, 3> stacked() const { return {{{&P, 0}, {&A, n()}, {&G, n() + p()}}}; }

    SparseMatrix& matrix(int i) { return i == 0 ? P : i == 1 ? A : G; }
    const SparseMatrix& matrix(int i) const { return i == 0 ? P : i == 1 ? A : G; }
    /// Entries are counted through the three.
    Index first_entry(int i) const {
        return i == 0 ? 0 : first_entry(i - 1) + matrix(i - 1).start.back();
    }
    /// One matrix's part of a list over all entries.
    template <class T>
    std::span<const T> entries_of(int i, const std::vector<T>& all) const {
        return std::span(all).subspan(first_entry(i), matrix(i).start.back());
    }

    /// Tidies a change, and throws std::invalid_argument unless it leaves a valid problem.
    void prepare(Data& change, bool keep_zeros) const;

    /// Gives the matrices of a prepared change the places of the present ones too, where that adds
    /// few. An entry that comes and goes then causes one new analysis, not one each time.
    void keep_places(Data& change) const;

    /// Swaps the parts that a prepared change holds. A second call undoes the first.
    void exchange(Data& change) noexcept;

    Point zero_point() const;
    void check(const WarmStart& guess) const;
    void check(const Point& point, const char* name) const;
    void check_sizes(const Point& point, const char* name) const;
};

/// The share of an equation's own terms that an answer at the floor of rounding may miss by. It
/// leaves a tenth of the tolerance for an origin that is a million moves away.
inline double floor_share(const Settings& settings) {
    return std::max(kRoundingShare, 1e-7 * std::max(settings.eps_abs, settings.eps_rel));
}

inline double violation(double value, double lower, double upper) {
    return std::max({0.0, lower - value, value - upper});
}

/// The nearest multiplier that presses on no absent bound.
inline double admissible(double multiplier, double lower, double upper) {
    return std::isinf(multiplier > 0 ? upper : lower) ? 0 : multiplier;
}

/// Moves x within its bounds. What is not a number becomes zero first.
inline void clip(const Problem& qp, std::vector<double>& x) {
    for (Index j = 0; j < qp.n(); ++j)
        x[j] = std::clamp(std::isfinite(x[j]) ? x[j] : 0, qp.x_l[j], qp.x_u[j]);
}

void check(const Settings& settings);
void check(const FactorSettings& settings);

}  // namespace solver_arrow
