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
                                                  const Costs& direct);

    Condensing(const Problem& problem, const Settings& settings, std::vector<Level> levels,
               const SparseMatrix& rows);

    /// Call once the problem has these values. False if they end its service.
    bool load(const NewValues& values);

    /// `solved` only for an exact finish that clearly passes on the user's data. Then and for a
    /// status from the Watch, the result is final.
    Result& solve(const std::optional<WarmStart>& guess, Watch& watch);
    /// Whether the latest result is a good guess, although it did not pass.
    bool came_near() const { return came_near_; }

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
    std::optional<WarmStart> reduced(const std::optional<WarmStart>& guess);

    const Problem& problem_;
    const Settings& settings_;
    Sweeps sweeps_;
    const Origins origins_;
    /// An eliminated state must keep its bounds, or their absence.
    enum class Bounds : char { any, present, absent };
    std::vector<Bounds> bounds_;
    Problem condensed_;
    std::optional<Method> method_;
    FinalCheck check_;
    Result result_;
    Point given_, found_, offset_;
    Vector gradient_, cost_, reduced_;
    Offsets offsets_;
    Vector reach_;  // The largest entry of each row of the smaller G.
    std::vector<Index> blurred_rows_;
    std::vector<int> active_rows_, active_variables_;
    bool came_near_ = false;
};

}  // namespace solver_arrow
