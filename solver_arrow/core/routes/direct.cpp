#include "routes/direct.hpp"

#include "models/sparse_qp.hpp"
#include "routes/fallback.hpp"
#include "support/message.hpp"
#include "types/errors.hpp"

namespace solver_arrow {
namespace {

/// Stages whose recursion takes less than this, in the unit of Costs, need no comparison.
constexpr double kSmallStage = 1000;
/// No memory is taken ahead for a recursion that takes this many times as long as the arrow
/// Cholesky. If it also takes over a second, it does not run at all.
constexpr double kFarDearer = 10, kLongestCheck = 1e9;

}  // namespace

Direct::Direct(Problem& problem, const Settings& settings, Budget& budget, Curvature curvature)
    : problem_(problem),
      settings_(settings),
      budget_(budget),
      curvature_(curvature),
      pattern_(problem) {
    if (settings.ordering == Ordering::automatic || settings.ordering == Ordering::riccati)
        stages_ = plan_stages(problem, pattern_);
    if (settings.ordering == Ordering::riccati && !stages_) {
        reject(
            "ordering 'riccati' needs a chain of stages, in which rows of A give each next state "
            "with the coefficient 1 or -1");
    }
    prefers_riccati_ = stages_ && (settings.ordering == Ordering::riccati || riccati_is_cheaper());
    // Here the memory limit throws.
    if (prefers_riccati_) {
        set_up_riccati();
    } else if (!cholesky_) {
        set_up_cholesky();
    }
    if (!may_wait(settings)) cholesky();
    if (stages_ && !prefers_riccati_) {
        // The recursion is then for indefinite costs alone. Its blocks are dense, however large.
        const double cost = stages_->costs().factor;
        const bool is_dear = cost > kFarDearer * cholesky_->costs().factor;
        if (is_dear && cost > kLongestCheck) stages_.reset();
        if (!is_dear && !settings.may_allocate) riccati();
    }
    choose_first();
}

void Direct::set_up_cholesky() {
    auto model = std::make_unique<SparseQp>(problem_, pattern_, settings_);
    cholesky_ = std::make_unique<Method>(problem_, std::move(model), settings_, budget_);
}

void Direct::set_up_riccati() {
    auto model = std::make_unique<StagewiseQp>(problem_, pattern_, *stages_, settings_);
    stagewise_ = model.get();
    riccati_ = std::make_unique<Method>(problem_, std::move(model), settings_, budget_);
}

Method* Direct::cholesky() try {
    if (!cholesky_ && cholesky_fits_) set_up_cholesky();
    if (cholesky_) cholesky_->catch_up();
    return cholesky_.get();
} catch (const MemoryLimitError&) {
    cholesky_fits_ = false;
    return nullptr;
}

Method* Direct::riccati() try {
    if (!riccati_ && stages_) set_up_riccati();
    if (riccati_) riccati_->catch_up();
    return riccati_ && riccati_->takes_values() ? riccati_.get() : nullptr;
} catch (const MemoryLimitError&) {
    stages_.reset();
    return nullptr;
}

bool Direct::riccati_is_cheaper() {
    if (stages_->staging.stages < 3 || stages_->structure().factor_bytes > settings_.memory_limit)
        return false;
    const Costs own = stages_->costs();
    if (settings_.threads == 1 && own.factor < kSmallStage * stages_->staging.stages) return true;
    const Method* const other = cholesky();
    return !other || (other->structure().threads == 1 &&
                      own.fresh_solve(true) < other->costs().fresh_solve(false));
}

/// A cost that is indefinite by its rounding needs the proximal terms of the arrow Cholesky.
void Direct::choose_first() {
    const bool is_indefinite = curvature_ == Curvature::indefinite;
    Method* const staged = is_indefinite || (prefers_riccati_ && curvature_ == Curvature::convex)
                               ? riccati()
                               : nullptr;
    first_ = staged ? staged : cholesky();
    if (!first_) first_ = riccati_.get();
    latest_ = first_;
    is_convex_ = !is_indefinite || (staged && staged->is_convex_on_dynamics());
}

void Direct::prefer_riccati(bool prefers) {
    prefers_riccati_ = prefers;
    choose_first();
}

void Direct::load(const Changes& changes, Curvature curvature) {
    curvature_ = curvature;
    for (Method* method : {cholesky_.get(), riccati_.get()}) {
        if (method == first_) {
            method->load(changes);
        } else if (method) {
            method->postpone(changes);
        }
    }
    if (changes.matrices.any()) choose_first();
}

Result& Direct::solve(const std::optional<WarmStart>& guess) {
    latest_ = first_;
    if (!is_convex_) return first_->decline(Status::non_convex);
    first_->catch_up();
    if (!first_->takes_values()) return first_->decline(Status::numerical_error);
    const bool has_second = first_ == riccati_.get() && curvature_ == Curvature::convex;
    Result& result = first_->solve(
        guess, has_second ? Attempt::interior_point : Attempt::rescaled_interior_point);
    if (!has_second || result.status != Status::numerical_error || !cholesky()) return result;
    const int work = budget_.spent.work;
    Result& second = cholesky_->solve(guess, Attempt::rescaled_interior_point);
    // A solve that ends at once has no point of its own.
    if (is_unfinished(second.status) && budget_.spent.work == work) {
        result.status = second.status;
        return result;
    }
    latest_ = cholesky_.get();
    return second;
}

}  // namespace solver_arrow
