#include "api/solver.hpp"

#include <array>

#include "ipm/interior_point.hpp"
#include "problem/convexity.hpp"
#include "support/float_mode.hpp"
#include "support/message.hpp"
#include "support/stopwatch.hpp"

namespace solver_arrow {
namespace {

/// How much of the set-up a change undoes, least first.
enum class Novelty { vectors, values, pattern };

Novelty novelty_of(const std::optional<SparseMatrix>& change, const SparseMatrix& current) {
    if (!change) return Novelty::vectors;
    if (!change->same_pattern(current)) return Novelty::pattern;
    return change->value == current.value ? Novelty::vectors : Novelty::values;
}

}  // namespace

std::string_view name_of(Status status) {
    constexpr std::array<std::string_view, 8> kNames{
        "solved",   "primal_infeasible", "dual_infeasible", "non_convex",
        "max_iter", "time_limit",        "numerical_error", "interrupted"};
    return kNames[static_cast<int>(status)];
}

struct Solver::State {
    Settings settings;
    Problem problem;
    std::unique_ptr<InteriorPoint> method;
    bool convex = true;
    bool half_loaded = false;  // Memory ran out while new values went in.
    double setup_time = 0, update_time = 0;

    void apply(Data& change) {
        const FloatMode mode;
        problem.prepare(change);
        const Novelty of_P = novelty_of(change.P, problem.P);
        const Novelty novelty =
            std::max({of_P, novelty_of(change.A, problem.A), novelty_of(change.G, problem.G)});
        const bool now_convex = of_P == Novelty::vectors ? convex : is_convex(*change.P, settings);
        problem.exchange(change);
        try {
            load(novelty);
        } catch (...) {
            problem.exchange(change);
            throw;
        }
        convex = now_convex;
    }

    void load(Novelty novelty) {
        if (!method || novelty == Novelty::pattern || !method->fits_bounds()) {
            method = std::make_unique<InteriorPoint>(problem, settings);
        } else {
            half_loaded |= novelty == Novelty::values;
            if (half_loaded) method->load_matrices();
            method->load_vectors();
        }
        half_loaded = false;
    }
};

Solver::Solver(Data data, const Settings& settings) : state_(std::make_unique<State>()) {
    const ScopedTimer timer(state_->setup_time);
    check(settings);
    if (!data.P || !data.c) reject(data.P ? "c" : "P", " is missing");
    state_->settings = settings;
    state_->settings.isa = resolve(settings.isa);
    state_->apply(data);
}

Solver::Solver(Solver&&) noexcept = default;
Solver& Solver::operator=(Solver&&) noexcept = default;
Solver::~Solver() = default;

void Solver::update(Data data) {
    const Stopwatch watch;
    state_->apply(data);
    state_->update_time = watch.seconds();
}

const Result& Solver::solve(const std::optional<WarmStart>& warm_start, const Monitor& monitor) {
    const Stopwatch watch;
    State& state = *state_;
    if (warm_start) state.problem.check(*warm_start);
    if (state.half_loaded) state.load(Novelty::values);
    Result& result = state.convex ? state.method->solve(warm_start, monitor)
                                  : state.method->decline(Status::non_convex);
    result.info.setup_time = state.setup_time;
    result.info.update_time = state.update_time;
    result.info.solve_time = watch.seconds();
    return result;
}

Structure Solver::structure() const { return state_->method->structure(); }

Isa Solver::isa() const { return state_->settings.isa; }

}  // namespace solver_arrow
