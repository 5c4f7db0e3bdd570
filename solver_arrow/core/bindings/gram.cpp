// The kernel's route: a condensed controller, its plans, and its tables for an export.
#include <nanobind/stl/unique_ptr.h>
#include <nanobind/stl/vector.h>

#include <climits>

#include "bindings/convert.hpp"
#include "bindings/exclusive.hpp"
#include "bindings/numpy.hpp"
#include "gram/choice.hpp"
#include "gram/controller.hpp"
#include "support/float_mode.hpp"
#include "support/stopwatch.hpp"

namespace solver_arrow::python {
namespace {

using namespace nb::literals;
using gram::Controller;
using gram::Plan;
using Indices = Array<Index>;
using MaybeValues = std::optional<std::span<const double>>;

/// start, inputs, slacks, first_rates, next_variable, next_row, states
using RoleFields = std::tuple<Indices, Indices, Indices, Indices, Indices, Indices, Index>;

gram::Roles roles_of(const RoleFields& fields) {
    const auto& [start, inputs, slacks, first_rates, next_variable, next_row, states] = fields;
    return {copy_of(start),         copy_of(inputs),   copy_of(slacks), copy_of(first_rates),
            copy_of(next_variable), copy_of(next_row), states,          Index(first_rates.size())};
}

std::unique_ptr<Controller> if_cheapest(ParametricQp& qp, Exclusive<Solver>& shared,
                                        const RoleFields& fields) {
    gram::Roles roles = roles_of(fields);
    return shared.use([&](const Solver& solver) -> std::unique_ptr<Controller> {
        const Settings& settings = solver.settings();
        const int capacity = gram::affordable_capacity(solver, roles);
        if (capacity == 0) return nullptr;
        try {
            const double tolerance = std::min(settings.eps_abs, settings.eps_rel);
            return std::make_unique<Controller>(qp, std::move(roles), settings, tolerance,
                                                capacity);
        } catch (const gram::Unsuitable&) {
            return nullptr;
        }
    });
}

/// From a tuple (x, y, z, z_box), if its parts are plain arrays.
std::optional<WarmStart> start_of(nb::handle guess) {
    MaybeValues parts[4];
    for (int k = 0; k < 4; ++k) {
        if (!borrow(guess[k], parts[k]) || !parts[0]) return std::nullopt;
    }
    return WarmStart{*parts[0], parts[1], parts[2], parts[3]};
}

/// Returns a Plan; or the work and the seconds that were spent, if the solver must go on; or None,
/// with nothing done, unless all arguments are plain and valid. `guess` is None, one of this
/// controller's plans, or a tuple (x, y, z, z_box).
nb::object solve(Controller& controller, nb::handle state, nb::handle input, nb::handle guess,
                 bool shifted) {
    const gram::Tables& tables = controller.condensed().tables;
    MaybeValues x0, u_prev;
    if (!borrow(state, x0) || !x0 || std::ssize(*x0) != tables.states) return nb::none();
    if (!borrow(input, u_prev) || (u_prev && std::ssize(*u_prev) != tables.inputs))
        return nb::none();

    const Stopwatch watch;
    int start = guess.is_none() ? gram::COLD : gram::GUESSED;
    if (nb::isinstance<nb::tuple>(guess)) {
        const std::optional<WarmStart> point = start_of(guess);
        if (!point) return nb::none();
        if (!controller.guess(*point)) return nb::make_tuple(0, watch.seconds());
    } else if (!guess.is_none()) {
        const Plan& plan = nb::cast<const Plan&>(guess);
        if (plan.condensed.get() != &controller.condensed()) return nb::none();
        start = controller.guess(plan, shifted);
    }

    const FloatMode mode;
    std::vector<double> u(tables.inputs);
    const int outcome =
        controller.step(x0->data(), u_prev ? u_prev->data() : nullptr, start, u.data());
    if (outcome == gram::BAD_INPUT) return nb::none();
    const std::optional<Status> status = controller.status_of(outcome);
    if (!status) return nb::make_tuple(controller.work(), watch.seconds());
    Plan plan = controller.plan(u.data(), *status);
    plan.is_warm = start != gram::COLD;
    plan.info.solve_time = watch.seconds();
    return nb::cast(std::move(plan));
}

/// The arrays of a Result, and the fields of its Info that differ from plan to plan.
nb::tuple form(const Plan& plan, nb::handle start) {
    const Result result = plan.form(start.is_none() ? std::nullopt : start_of(start));
    const Info& i = result.info;
    return nb::make_tuple(array_of(result.x), array_of(result.y), array_of(result.z),
                          array_of(result.z_box),
                          nb::make_tuple(i.objective, i.primal_residual, i.dual_residual,
                                         i.duality_gap, i.setup_time, i.update_time, i.solve_time),
                          plan.is_warm, i.pivots, i.work);
}

/// In the order of the arguments of Solver.
nb::tuple problem_of(const Plan& plan) {
    const Problem& qp = plan.condensed->qp;
    const Data data = plan.data();
    const auto matrix = [](const SparseMatrix& m) {
        return nb::make_tuple(m.rows, m.cols, to_numpy(m.start), to_numpy(m.index),
                              to_numpy(m.value));
    };
    return nb::make_tuple(matrix(qp.P), array_of(*data.c), matrix(qp.A), array_of(*data.b),
                          matrix(qp.G), array_of(*data.h_l), array_of(*data.h_u),
                          array_of(*data.x_l), array_of(*data.x_u));
}

/// Flat, and padded to this process's vectors. `limits` has each row's variable and rows of G.
nb::dict tables_of(const Controller& controller) {
    const gram::Condensed& condensed = controller.condensed();
    const gram::Tables& t = condensed.tables;
    const gram::Workspace& work = controller.workspace();
    const std::size_t rows = t.rows;
    std::vector<Index> limits;
    for (const gram::Limit& limit : condensed.limits.list)
        limits.insert(limits.end(), {limit.variable, limit.lower_row, limit.upper_row});
    nb::dict tables;
    tables["limits"] = to_numpy(limits);
    tables["variables"] = condensed.feedback.inputs().size();
    tables["idle"] = to_numpy(condensed.feedback.idle_inputs());
    tables["capacity"] = t.capacity;
    tables["reach"] = t.reach;
    tables["sensitivity"] = array_of({t.sensitivity, rows * t.parameters});
    tables["gram"] = array_of({t.gram, rows * rows});
    tables["root"] = array_of({t.root, rows * t.variables});
    tables["unit"] = array_of({t.unit, rows});
    tables["price"] = array_of({t.price, rows});
    tables["softness"] = array_of({t.softness, rows});
    tables["earlier"] = to_numpy(condensed.limits.earlier);
    tables["later"] = to_numpy(condensed.limits.later);
    tables["lower"] = array_of({work.lower, rows});
    tables["upper"] = array_of({work.upper, rows});
    tables["input_limits"] = array_of({work.input_limits, std::size_t(4 * t.inputs)});
    return tables;
}

}  // namespace

void bind_gram(nb::module_& module) {
    nb::class_<Plan>(module, "Plan")
        .def("status", [](const Plan& plan) { return int(plan.status); })
        .def("form", &form, "start"_a.none())
        .def("variables", [](const Plan& plan) { return array_of(plan.variables()); })
        .def("problem", &problem_of)
        .def("theta", [](const Plan& plan) { return array_of(plan.theta); })
        .def("first_input",
             [](const Plan& plan) {
                 return array_of({plan.inputs.data(), std::size_t(plan.condensed->tables.inputs)});
             })
        .def("inputs", [](const Plan& plan) {
            const bool has_all = plan.status == Status::solved &&
                                 plan.inputs.size() == plan.condensed->roles.inputs.size();
            return has_all ? array_of(plan.inputs) : nb::none();
        });

    module.def("controller_if_cheapest", &if_cheapest, nb::keep_alive<0, 1>());
    nb::class_<Controller>(module, "Controller")
        .def(
            "__init__",
            [](Controller* self, ParametricQp& qp, const RoleFields& roles, double tolerance) {
                new (self) Controller(qp, roles_of(roles), Settings(), tolerance, SHRT_MAX);
            },
            nb::keep_alive<1, 2>())
        .def("solve", &solve, "x0"_a.none(), "u_prev"_a.none(), "guess"_a.none(), "shifted"_a)
        .def("is_outdated", &Controller::is_outdated)
        .def("has_data_of", &Controller::has_data_of)
        .def("gain",
             [](Controller& controller, const Plan& plan) {
                 const auto gain = controller.gain(plan);
                 return gain ? array_of(*gain) : nb::none();
             })
        .def("tables", &tables_of)
        .def("offset", [](Controller& controller, const Vector& c, const Vector& b) {
            gram::Condensed& condensed = controller.condensed();
            if (Index(c.size()) != condensed.qp.n() || Index(b.size()) != condensed.qp.p())
                throw nb::value_error("c and b are not those of this controller");
            std::vector<double> offset(condensed.limits.size());
            condensed.find_offset({c.data(), c.size()}, {b.data(), b.size()}, offset.data());
            return to_numpy(std::move(offset));
        });
}

}  // namespace solver_arrow::python
