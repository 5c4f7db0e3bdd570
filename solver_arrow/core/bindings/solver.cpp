#include "api/solver.hpp"

#include "bindings/convert.hpp"
#include "bindings/exclusive.hpp"

namespace solver_arrow::python {
namespace {

using namespace nb::literals;
using Shared = Exclusive<Solver>;
using MaybeMatrix = const std::optional<Csc>&;
using MaybeVector = const std::optional<Vector>&;

Data gather(MaybeMatrix P, MaybeVector c, MaybeMatrix A, MaybeVector b, MaybeMatrix G,
            MaybeVector h_l, MaybeVector h_u, MaybeVector x_l, MaybeVector x_u) {
    return {copy_of(P),   copy_of(A),   copy_of(G),   copy_of(c),  copy_of(b),
            copy_of(h_l), copy_of(h_u), copy_of(x_l), copy_of(x_u)};
}

std::optional<std::span<const double>> span_of(MaybeVector vector) {
    if (!vector) return std::nullopt;
    return std::span(vector->data(), vector->size());
}

/// x, y, z and z_box end to end. Making four NumPy arrays would take a tenth of a small solve.
struct FlatPoint {
    std::vector<double> values;
    std::size_t n, p, m;

    explicit FlatPoint(const Point& point)
        : n(point.x.size()), p(point.y.size()), m(point.z.size()) {
        values.reserve(2 * n + p + m);
        for (const auto* part : {&point.x, &point.y, &point.z, &point.z_box}) {
            values.insert(values.end(), part->begin(), part->end());
        }
    }

    nb::object release() {
        return nb::make_tuple(to_numpy(std::move(values)), n, n + p, n + p + m);
    }
};

bool has_certificate(Status status) {
    return status == Status::primal_infeasible || status == Status::dual_infeasible;
}

nb::tuple solve(Shared& shared, MaybeVector x, MaybeVector y, MaybeVector z, MaybeVector z_box,
                nb::handle report) {
    std::optional<WarmStart> guess;
    if (x) guess = WarmStart{*span_of(x), span_of(y), span_of(z), span_of(z_box)};

    Monitor monitor;
    monitor.interrupted = [] {
        const nb::gil_scoped_acquire gil;
        return PyErr_CheckSignals() != 0;
    };
    if (!report.is_none()) {
        monitor.on_iteration = [report](const Progress& p) {
            const nb::gil_scoped_acquire gil;
            report(p.iteration, p.objective, p.primal_residual, p.dual_residual, p.duality_gap,
                   p.mu, p.rho, p.delta, p.primal_step, p.dual_step);
        };
    }
    std::optional<FlatPoint> point, certificate;
    const auto [status, i] = shared.use([&](Solver& solver) {
        const Result& result = solver.solve(guess, monitor);
        point.emplace(result);
        if (has_certificate(result.status)) certificate.emplace(result.certificate);
        return std::pair(result.status, result.info);
    });
    if (status == Status::interrupted) throw nb::python_error();
    return nb::make_tuple(
        static_cast<int>(status), point->release(),
        nb::make_tuple(i.iterations, i.factorizations, i.objective, i.primal_residual,
                       i.dual_residual, i.duality_gap, i.setup_time, i.update_time, i.solve_time,
                       i.factor_time, i.kkt_solve_time),
        certificate ? certificate->release() : nb::none());
}

}  // namespace

void bind_solver(nb::module_& module) {
    nb::class_<Data>(module, "Data")
        .def(nb::new_(&gather), "P"_a.none(), "c"_a.none(), "A"_a.none(), "b"_a.none(),
             "G"_a.none(), "h_l"_a.none(), "h_u"_a.none(), "x_l"_a.none(), "x_u"_a.none());

    nb::class_<Shared>(module, "Solver")
        .def("__init__",
             [](Shared* self, Data& data, std::string_view isa, std::string_view ordering,
                int threads, double memory_limit, double eps_abs, double eps_rel, int max_iter,
                double time_limit) {
                 const Settings settings{factor_settings(isa, ordering, threads, memory_limit),
                                         eps_abs, eps_rel, max_iter, time_limit};
                 const nb::gil_scoped_release released;
                 new (self) Shared(Solver(std::move(data), settings));
             })
        .def("update",
             [](Shared& shared, Data& data) {
                 shared.use([&](Solver& solver) { solver.update(std::move(data)); });
             })
        .def("solve", &solve, "x"_a.none(), "y"_a.none(), "z"_a.none(), "z_box"_a.none(),
             "report"_a.none())
        .def("structure",
             [](Shared& shared) {
                 return to_python(shared.use([](Solver& solver) { return solver.structure(); }));
             })
        .def("isa", [](Shared& shared) {
            return shared.use([](Solver& solver) { return name_of(solver.isa()); });
        });
}

}  // namespace solver_arrow::python
