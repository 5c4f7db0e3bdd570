#include "routes/routes.hpp"

#include <utility>

namespace solver_arrow {
namespace {

/// What condensing saves is mostly columns, on which the recursion gains less than on solves.
constexpr double kColumnsOverSolves = 1.7;

}  // namespace

Routes::Routes(Problem& problem, const Settings& settings, Curvature curvature)
    : budget_(settings, Fallback::cost(problem)),
      fallback_(problem, settings),
      direct_(problem, settings, budget_, curvature) {
    const bool is_free =
        settings.ordering == Ordering::automatic || settings.ordering == Ordering::cholesky;
    if (!is_free || !settings.eliminate_states || !settings.exact_finish ||
        curvature == Curvature::indefinite)
        return;
    Costs costs = direct_.first().costs();
    if (direct_.is_riccati(direct_.first())) costs.solve *= kColumnsOverSolves;
    condensing_ = Condensing::if_cheaper(problem, settings, costs, budget_);
}

void Routes::load(const Changes& changes, Curvature curvature) {
    was_direct_ = true;
    if (condensing_ && !condensing_->load(changes)) condensing_.reset();
    direct_.load(changes, curvature, !condensing_);
}

Result& Routes::solve(const std::optional<WarmStart>& guess, const Monitor& monitor) {
    const FloatMode mode;
    budget_.start(monitor, mode.previous(), guess.has_value());
    const auto [one, other] = direct_.results();
    fallback_.remember(guess, {one, other, condensing_ ? &condensing_->result() : nullptr});
    was_direct_ = true;
    Result& result =
        condensing_ ? solve_condensed(fallback_.guess()) : direct_.solve(fallback_.guess());
    if (result.status != Status::solved) fallback_.complete(result, budget_.has_worked());
    budget_.lift();

    const Info own = std::exchange(result.info, budget_.spent);
    result.info.route = !was_direct_                           ? Route::condensed
                        : direct_.is_riccati(direct_.latest()) ? Route::riccati
                                                               : Route::full;
    result.info.finished_exactly = own.finished_exactly;
    result.info.objective = own.objective;
    result.info.primal_residual = own.primal_residual;
    result.info.dual_residual = own.dual_residual;
    result.info.duality_gap = own.duality_gap;
    return result;
}

Result& Routes::solve_condensed(const std::optional<WarmStart>& guess) {
    Result& first = condensing_->solve(guess);
    const bool is_answer = first.status != Status::numerical_error;
    if (!is_answer || condensing_->is_blurred()) {
        if (!condensing_->came_near()) return direct_.solve(std::nullopt);
        const Attempt attempt = budget_.spent.attempt;
        Result& second =
            direct_.solve(WarmStart::from(first),
                          is_answer ? Attempt::warm_start : Attempt::rescaled_interior_point);
        // Without an answer of its own, the full problem has no point that comes as near.
        if (!is_unfinished(second.status)) return second;
        if (!is_answer) first.status = second.status;
        budget_.spent.attempt = attempt;
    }
    was_direct_ = false;
    return first;
}

}  // namespace solver_arrow
