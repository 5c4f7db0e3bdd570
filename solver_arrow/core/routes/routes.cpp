#include "routes/routes.hpp"

#include <utility>

namespace solver_arrow {

Routes::Routes(Problem& problem, const Settings& settings, Curvature curvature)
    : budget_(settings, Fallback::cost(problem)),
      fallback_(problem, settings),
      direct_(problem, settings, budget_, curvature) {
    if (settings.ordering == Ordering::automatic && settings.eliminate_states &&
        settings.exact_finish && curvature == Curvature::convex && direct_.stages())
        consider_condensing(problem, settings);
}

/// Condensing needs the blocks of the recursion, which are not set up unless the sizes promise.
void Routes::consider_condensing(const Problem& problem, const Settings& settings) {
    const CondensingChoice choice(problem, direct_.reduction(), *direct_.stages(),
                                  direct_.first().costs());
    if (choice.best_length() == 0) return;
    const bool was_riccati = direct_.is_riccati(direct_.first());
    direct_.prefer_riccati(true);
    if (direct_.is_riccati(direct_.first()))
        condensing_ = Condensing::if_cheaper(*direct_.stagewise(), direct_.first().scaled(), choice,
                                             settings, budget_);
    direct_.prefer_riccati(was_riccati || condensing_);
}

void Routes::load(const Changes& changes, Curvature curvature) {
    direct_.load(changes, curvature);
    const bool has_blocks = curvature == Curvature::convex && direct_.is_riccati(direct_.first());
    if (condensing_ && !(has_blocks && condensing_->load(changes))) condensing_.reset();
}

Result& Routes::solve(const std::optional<WarmStart>& guess, const Monitor& monitor) {
    const FloatMode mode;
    budget_.start(monitor, mode.previous(), guess.has_value());
    const auto [one, other] = direct_.results();
    fallback_.remember(guess, {one, other});
    Result& result = solve_on_some_route(fallback_.guess());
    if (result.status != Status::solved) fallback_.complete(result, budget_.has_worked());
    budget_.lift();

    const Info own = std::exchange(result.info, budget_.spent);
    result.info.finished_exactly = own.finished_exactly;
    result.info.objective = own.objective;
    result.info.primal_residual = own.primal_residual;
    result.info.dual_residual = own.dual_residual;
    result.info.duality_gap = own.duality_gap;
    return result;
}

Result& Routes::solve_on_some_route(const std::optional<WarmStart>& guess) {
    std::optional<WarmStart> start = guess;
    if (condensing_) {
        budget_.spent.route = Route::condensed;
        const Proposal proposal = condensing_->solve(guess);
        const auto is_open = [&](const Result& r) {
            return is_unfinished(r.status) && !budget_.stop();
        };
        Result* judged = &direct_.judge(proposal);
        if (proposal.is_exact && is_open(*judged)) judged = &direct_.judge(condensing_->refine());
        if (!is_open(*judged)) return *judged;
        start = proposal.is_near ? std::optional(WarmStart::from(*judged)) : std::nullopt;
    }
    Result& result = direct_.solve(start);
    budget_.spent.route = direct_.is_riccati(direct_.latest()) ? Route::riccati : Route::full;
    return result;
}

}  // namespace solver_arrow
