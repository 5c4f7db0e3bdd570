#pragma once

#include "solve/method.hpp"
#include "states/condensed_problem.hpp"
#include "states/offsets.hpp"

namespace solver_arrow {

/// Solves a problem through a smaller one, from which the dynamics have eliminated states. It
/// serves as long as the matrices stay. It keeps references to the problem and the settings.
class Condensing {
public:
    /// Nothing unless it is safe, and cheaper than solving at the costs given.
    static std::unique_ptr<Condensing> if_cheaper(const Problem& problem, const Settings& settings,
                                                  const Costs& full, Budget& budget);

    Condensing(const Problem& problem, const Settings& settings, std::vector<Level> levels,
               const SparseMatrix& rows, Budget& budget);

    /// Call once the problem has these values. False if they end its service.
    bool load(const Changes& changes);

    /// `solved` only for a polished point that clearly passes on the user's data, and
    /// `primal_infeasible` only with a certificate for them. Without either, and unless the budget
    /// is spent, the status is `numerical_error`.
    Result& solve(const std::optional<WarmStart>& guess);
    /// Whether the latest result is a good guess for the full problem.
    bool came_near() const { return came_near_; }
    /// Whether a solution presses on a row that the inputs barely reach. It is then that of data
    /// which differ in their last digits, and the full problem may do better.
    bool is_blurred() const { return is_blurred_; }

    /// As in Method.
    const Result& result() const { return result_; }
    void active_sides(std::span<int> of_rows, std::span<int> of_variables);
    bool solve_linearised(const Point& right, Point& change);
    Structure structure() const;

private:
    using Vector = std::vector<double>;

    void load_vectors();
    /// Values for the rows of the smaller G, from the user's.
    void shift_rows(const Vector& of_rows, const Vector& of_states, const double* offsets,
                    Vector& shifted) const;
    void widen_blurred_rows();
    /// The Offsets::Sweep. It writes Zᵀ(P x_p + c), then b - A x_p and G x_p of the smaller
    /// problem.
    double reduce(const Vector& c, const Vector& b, const Vector& fixed, double* offsets);
    /// What the user's objective has beyond the smaller one.
    double objective_offset();
    /// The whole point with its products, from the condensed problem's.
    void expand(const Point& condensed, const Vector& c, const Vector& b, const Vector& fixed,
                Point& point);
    void simulate(const Vector& b, const Vector& fixed, Vector& x);
    void run_backwards(Vector& y);
    /// Whether the condensed problem's certificate makes one for the user's.
    bool expand_certificate(const Point& condensed);
    std::optional<WarmStart> reduced(const std::optional<WarmStart>& guess);

    const Problem& problem_;
    const Settings& settings_;
    Budget& budget_;
    Sweeps sweeps_;
    const Origins origins_;
    /// An eliminated state must keep its bounds, or their absence.
    enum class Bounds : char { any, present, absent };
    std::vector<Bounds> bounds_;
    Problem condensed_;
    std::optional<KktPattern> pattern_;
    std::optional<Method> method_;
    FinalCheck check_;
    Certifier certifier_;
    Result result_;
    Point given_, found_, offset_;
    Vector gradient_, cost_, reduced_;
    Offsets offsets_;
    Vector reach_;  // The largest entry of each row of the smaller G.
    std::vector<Index> blurred_rows_;
    std::vector<int> active_rows_, active_variables_;
    bool came_near_ = false, is_blurred_ = false;
};

}  // namespace solver_arrow
