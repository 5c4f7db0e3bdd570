#include "c/solver_arrow.h"

#include <cstdio>
#include <new>

#include "api/solver.hpp"
#include "support/message.hpp"

using namespace solver_arrow;

/// The points are copies, since the core's last only until its next update.
struct solver_arrow_solver {
    Solver solver;
    Point point{}, certificate{};
    Info info{};

    void reserve() {
        const DataView data = solver.data();
        for (Point* own : {&point, &certificate}) {
            own->x.resize(data.c->size());
            own->y.resize(data.b->size());
            own->z.resize(data.h_u->size());
            own->z_box.resize(data.c->size());
        }
    }
};

namespace {

static_assert(static_cast<int>(Status::numerical_error) == SOLVER_ARROW_NUMERICAL_ERROR);

thread_local char last_error[512];

solver_arrow_error fail(solver_arrow_error error, const char* reason) {
    std::snprintf(last_error, sizeof last_error, "%s", reason);
    return error;
}

template <class Body>
solver_arrow_error guarded(Body&& body) noexcept {
    try {
        body();
        return SOLVER_ARROW_OK;
    } catch (const MemoryLimitError& error) {
        return fail(SOLVER_ARROW_OUT_OF_MEMORY, error.what());
    } catch (const std::bad_alloc&) {
        return fail(SOLVER_ARROW_OUT_OF_MEMORY, "out of memory");
    } catch (const std::invalid_argument& error) {
        return fail(SOLVER_ARROW_BAD_INPUT, error.what());
    } catch (const std::exception& error) {
        return fail(SOLVER_ARROW_INTERNAL_ERROR, error.what());
    } catch (...) {
        return fail(SOLVER_ARROW_INTERNAL_ERROR, "an unknown exception");
    }
}

template <class T>
T* required(T* pointer, const char* name, const char* field = "") {
    if (!pointer) reject(name, field, " is NULL");
    return pointer;
}

std::optional<SparseView> view_of(const solver_arrow_matrix* matrix, const char* name) {
    if (!matrix) return std::nullopt;
    const auto& [rows, cols, start, index, value] = *matrix;
    if (rows < 0 || cols < 0) reject(name, " has the shape ", rows, " by ", cols);
    const Index entries = required(start, name, ".start")[cols];
    if (entries < 0) reject(name, ".start ends in ", entries);
    const std::size_t count = entries;
    if (count > 0) {
        required(index, name, ".index");
        required(value, name, ".value");
    }
    return SparseView{rows, cols, {start, cols + std::size_t{1}}, {index, count}, {value, count}};
}

std::optional<std::span<const double>> view_of(const double* values, std::size_t size) {
    return values ? std::optional(std::span(values, size)) : std::nullopt;
}

/// The vectors' lengths follow from the new matrices, or else from the current ones.
DataView view_of(const solver_arrow_data& data, const DataView& current) {
    DataView view{view_of(data.P, "P"), view_of(data.A, "A"), view_of(data.G, "G")};
    const auto latest = [](const auto& given, const auto& kept) {
        return given.value_or(kept.value_or(SparseView{}));
    };
    const Index n = latest(view.P, current.P).cols;
    const Index p = latest(view.A, current.A).rows, m = latest(view.G, current.G).rows;
    if (data.b && !data.A && p == 0) reject("b is given without A");
    if ((data.h_l || data.h_u) && !data.G && m == 0) reject("h_l or h_u is given without G");
    view.c = view_of(data.c, n);
    view.b = view_of(data.b, p);
    view.h_l = view_of(data.h_l, m);
    view.h_u = view_of(data.h_u, m);
    view.x_l = view_of(data.x_l, n);
    view.x_u = view_of(data.x_u, n);
    return view;
}

Settings settings_of(const solver_arrow_settings& given) {
    Settings settings;
    settings.eps_abs = given.eps_abs;
    settings.eps_rel = given.eps_rel;
    settings.max_iter = given.max_iter;
    settings.time_limit = given.time_limit;
    settings.isa = isa_named(required(given.isa, "isa"));
    const std::string_view ordering = required(given.ordering, "ordering");
    if (ordering != "auto" && ordering != "given") {
        reject("ordering must be 'auto' or 'given', not '", ordering, "'");
    }
    settings.ordering = ordering == "auto" ? Ordering::automatic : Ordering::given;
    settings.threads = given.threads;
    settings.memory_limit = given.memory_limit;
    settings.exact_finish = given.exact_finish != 0;
    settings.keep_scaling = given.keep_scaling != 0;
    settings.active_set_first = given.active_set_first != 0;
    settings.keep_factor = given.keep_factor != 0;
    settings.eliminate_states = given.eliminate_states != 0;
    settings.fixed_pattern = true;
    return settings;
}

solver_arrow_point keep(const Point& point, Point& own) {
    own = point;
    return {own.x.data(), own.y.data(), own.z.data(), own.z_box.data()};
}

}  // namespace

solver_arrow_settings solver_arrow_default_settings() {
    const Settings settings;
    return {.eps_abs = settings.eps_abs,
            .eps_rel = settings.eps_rel,
            .max_iter = settings.max_iter,
            .time_limit = settings.time_limit,
            .isa = "auto",
            .ordering = "auto",
            .threads = settings.threads,
            .memory_limit = settings.memory_limit,
            .exact_finish = settings.exact_finish,
            .keep_scaling = settings.keep_scaling,
            .active_set_first = settings.active_set_first,
            .keep_factor = settings.keep_factor,
            .eliminate_states = settings.eliminate_states};
}

solver_arrow_error solver_arrow_setup(solver_arrow_solver** solver, const solver_arrow_data* data,
                                      const solver_arrow_settings* settings) {
    return guarded([&] {
        *required(solver, "solver") = nullptr;
        std::unique_ptr<solver_arrow_solver> made(new solver_arrow_solver{
            Solver(view_of(*required(data, "data"), {}).copy(),
                   settings_of(settings ? *settings : solver_arrow_default_settings()))});
        made->reserve();
        *solver = made.release();
    });
}

solver_arrow_error solver_arrow_update(solver_arrow_solver* solver, const solver_arrow_data* data) {
    return guarded([&] {
        Solver& core = required(solver, "solver")->solver;
        core.update_from(view_of(*required(data, "data"), core.data()));
        solver->reserve();
    });
}

solver_arrow_error solver_arrow_solve(solver_arrow_solver* solver,
                                      const solver_arrow_point* warm_start,
                                      solver_arrow_result* result) {
    return guarded([&] {
        Point& own = required(solver, "solver")->point;
        required(result, "result");
        std::optional<WarmStart> guess;
        if (warm_start) {
            const auto& [x, y, z, z_box] = *warm_start;
            guess = WarmStart{{required(x, "warm_start.x"), own.x.size()},
                              view_of(y, own.y.size()),
                              view_of(z, own.z.size()),
                              view_of(z_box, own.x.size())};
        }
        const Result& found = solver->solver.solve(guess);
        solver->info = found.info;
        const bool infeasible =
            found.status == Status::primal_infeasible || found.status == Status::dual_infeasible;
        *result = {.status = static_cast<solver_arrow_status>(found.status),
                   .point = keep(found, own),
                   .certificate = infeasible ? keep(found.certificate, solver->certificate)
                                             : solver_arrow_point{},
                   .iterations = found.info.iterations,
                   .factorizations = found.info.factorizations,
                   .finished_exactly = found.info.finished_exactly,
                   .objective = found.info.objective,
                   .primal_residual = found.info.primal_residual,
                   .dual_residual = found.info.dual_residual,
                   .duality_gap = found.info.duality_gap,
                   .solve_time = found.info.solve_time};
    });
}

solver_arrow_error solver_arrow_last_effort(const solver_arrow_solver* solver,
                                            solver_arrow_effort* effort) {
    return guarded([&] {
        const Info& info = required(solver, "solver")->info;
        *required(effort, "effort") = {name_of(info.route).data(), name_of(info.attempt).data(),
                                       info.pivots, info.work};
    });
}

void solver_arrow_free(solver_arrow_solver* solver) { delete solver; }

const char* solver_arrow_last_error() { return last_error; }

const char* solver_arrow_status_name(solver_arrow_status status) {
    const bool known = static_cast<unsigned>(status) <= SOLVER_ARROW_NUMERICAL_ERROR;
    return known ? name_of(static_cast<Status>(status)).data() : "unknown";
}
