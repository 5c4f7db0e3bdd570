#include "api/solver.hpp"

#include <atomic>

#include "api/detail/feed.hpp"
#include "problem/convexity.hpp"
#include "problem/new_values.hpp"
#include "routes/routes.hpp"
#include "support/float_mode.hpp"
#include "support/message.hpp"
#include "support/stopwatch.hpp"

namespace solver_arrow {

struct Solver::State {
    /// What follows from the sizes and patterns of the problem.
    struct Patterns {
        NewValues new_values;
        Convexity convexity;
    };

    Settings settings;
    Problem problem;
    std::unique_ptr<Patterns> patterns;
    std::unique_ptr<Routes> routes;
    Curvature curvature = Curvature::convex;
    Matrices written;  ///< By a Feed, since the last update.
    std::uint64_t layout = 0;
    bool at_solution = false;
    double setup_time = 0, update_time = 0;

    void set_up_routes(Curvature now) {
        static std::atomic<std::uint64_t> layouts;
        problem.catch_up();
        routes = std::make_unique<Routes>(problem, settings, now);
        layout = ++layouts;
    }

    /// For a prepared change that the patterns so far do not hold.
    void set_up(Data& change) {
        problem.catch_up();
        problem.exchange(change);
        try {
            auto fresh = std::make_unique<Patterns>(
                Patterns{NewValues(problem, settings.isa), Convexity(problem.P, settings)});
            const Curvature now =
                change.P || written[0] ? fresh->convexity.of(problem.P) : curvature;
            set_up_routes(now);
            patterns = std::move(fresh);
            curvature = now;
        } catch (...) {
            problem.exchange(change);
            throw;
        }
    }

    /// False, with nothing changed, if NewValues does not take the change.
    bool load(const DataView& change) {
        NewValues& values = patterns->new_values;
        if (!values.take(problem, change)) return false;
        values.exchange(problem);
        Changes changes = values.changes();
        changes.matrices |= written;
        try {
            if (changes.matrices[0]) problem.catch_up(kOnlyP);
            const Curvature now =
                changes.matrices[0] ? patterns->convexity.of(problem.P) : curvature;
            values.keeps_kinds() ? routes->load(changes, now) : set_up_routes(now);
            curvature = now;
        } catch (...) {
            values.exchange(problem);
            throw;
        }
        return true;
    }

    Method& solved() {
        if (at_solution) return routes->latest();
        throw std::logic_error(
            "there is no solution: the last solve did not end with the status `solved`, or an "
            "update has come since");
    }

    void update(const DataView& given) {
        const Stopwatch watch;
        const FloatMode mode;
        if (!load(given)) {
            Data change = given.copy();
            problem.prepare(change, settings.fixed_pattern);
            if (!load(DataView::of(change))) {
                problem.keep_places(change);
                set_up(change);
            }
        }
        written.reset();
        at_solution = false;
        update_time = watch.seconds();
    }

    DataView data() const {
        const Problem& qp = problem;
        qp.catch_up();
        return {qp.P.view(), qp.A.view(), qp.G.view(), qp.c, qp.b, qp.h_l, qp.h_u, qp.x_l, qp.x_u};
    }
};

Solver::Solver(Data data, const Settings& settings) : state_(std::make_unique<State>()) {
    const ScopedTimer timer(state_->setup_time);
    check(settings);
    if (!data.P || !data.c) reject(data.P ? "c" : "P", " is missing");
    state_->settings = settings;
    state_->settings.isa = resolve(settings.isa);
    const FloatMode mode;
    state_->problem.prepare(data, settings.fixed_pattern);
    state_->set_up(data);
}

Solver::Solver(Solver&&) noexcept = default;
Solver& Solver::operator=(Solver&&) noexcept = default;
Solver::~Solver() = default;

void Solver::update_from(const DataView& data) { state_->update(data); }

const Result& Solver::solve(const std::optional<WarmStart>& warm_start, const Monitor& monitor) {
    const Stopwatch watch;
    State& state = *state_;
    if (warm_start) state.problem.check(*warm_start);
    state.at_solution = false;
    state.problem.is_slightly_indefinite = state.curvature == Curvature::convex_up_to_rounding;
    Result& result = state.routes->solve(warm_start, monitor);
    state.at_solution = result.status == Status::solved;
    result.info.setup_time = state.setup_time;
    result.info.update_time = state.update_time;
    result.info.solve_time = watch.seconds();
    return result;
}

const Result& Solver::result() const { return state_->solved().result(); }

void Solver::active_sides(std::span<int> of_rows, std::span<int> of_variables) {
    const FloatMode mode;
    const Problem& qp = state_->problem;
    if (std::ssize(of_rows) != qp.m() || std::ssize(of_variables) != qp.n()) {
        reject("the active set needs arrays for ", qp.m(), " rows and ", qp.n(), " variables");
    }
    state_->solved().active_sides(of_rows, of_variables);
}

bool Solver::solve_linearised(const Point& right, Point& change) {
    const FloatMode mode;
    state_->problem.check(right, "right");
    state_->problem.check_sizes(change, "change");
    return state_->solved().solve_linearised(right, change);
}

DataView Solver::data() const { return state_->data(); }

const Settings& Solver::settings() const { return state_->settings; }

Structure Solver::structure() const { return state_->routes->structure(); }

Isa Solver::isa() const { return state_->settings.isa; }

std::uint64_t Feed::layout() const { return state_->layout; }

Place Feed::place(int matrix, Index row, Index col) const {
    const Index entry = find_entry(state_->problem.matrix(matrix), row, col);
    if (entry < 0) throw std::logic_error("a block has an entry outside the solver's pattern");
    const StagewiseQp* const model = state_->routes->stagewise();
    return model ? model->places(matrix)[entry] : entry;
}

void Feed::write(int matrix, const Scatter& to_places, const double* values, double weight) {
    StagewiseQp* const model = state_->routes->stagewise();
    double* const to = model ? model->open() : state_->problem.matrix(matrix).value.data();
    if (!state_->written[matrix] && !to_places.differs(values, to, weight)) return;
    to_places(values, to, weight);
    state_->written.set(matrix);
    model ? model->note_written(matrix) : void(++state_->problem.revision[matrix]);
}

void Feed::update(const DataView& vectors) { state_->update(vectors); }

DataView Feed::data() const { return state_->data(); }

}  // namespace solver_arrow
