#include "routes/routes.hpp"

#include "solve/watch.hpp"

namespace solver_arrow {
namespace {

/// Eliminating the states again costs about what this many solves without it lose.
constexpr int kSteadyUpdates = 8;

}  // namespace

Routes::Routes(const Problem& problem, const Settings& settings)
    : problem_(problem), settings_(settings), direct_(problem, settings) {
    if (settings.eliminate_states && settings.exact_finish &&
        settings.ordering == Ordering::automatic) {
        condensing_ = Condensing::if_cheaper(problem, settings, direct_.costs());
    }
    may_return_ = condensing_ && (settings.may_allocate || !settings.fixed_pattern);
}

void Routes::load(const NewValues& values) {
    was_direct_ = true;
    if (condensing_) {
        if (condensing_->load(values)) return;
        condensing_.reset();
        steady_updates_ = 0;
        return values.has_matrices() ? direct_.load(values) : direct_.load_vectors();
    }
    steady_updates_ = values.has_matrices() ? 0 : std::min(steady_updates_, kSteadyUpdates) + 1;
    if (may_return_ && steady_updates_ == kSteadyUpdates) {
        condensing_ = Condensing::if_cheaper(problem_, settings_, direct_.costs());
    }
    if (!condensing_) direct_.load(values);
}

Result& Routes::solve(const std::optional<WarmStart>& guess, const Monitor& monitor) {
    Watch watch(monitor, settings_.time_limit);
    was_direct_ = true;
    if (!condensing_) return direct_.solve(guess, watch);

    Result& first = condensing_->solve(guess, watch);
    if (first.status == Status::solved || first.status == watch.stop()) {
        was_direct_ = false;
        return first;
    }
    direct_.load_vectors();
    const WarmStart near{first.x, first.y, first.z, first.z_box};
    Result& result =
        direct_.solve(condensing_->came_near() ? std::optional(near) : std::nullopt, watch);
    result.info.factorizations += first.info.factorizations;
    result.info.factor_time += first.info.factor_time;
    result.info.kkt_solve_time += first.info.kkt_solve_time;
    return result;
}

}  // namespace solver_arrow
