#include "api/solver.hpp"

#include "bindings/convert.hpp"
#include "bindings/exclusive.hpp"
#include "bindings/plain_array.hpp"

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

/// Borrows the memory of a Csc tuple of plain arrays.
class PlainMatrix {
public:
    bool borrow(nb::handle object) {
        if (object.is_none()) return true;
        const auto parts = nb::cast<nb::tuple>(object);
        if (!nb::try_cast(parts[0], rows_) || !nb::try_cast(parts[1], cols_)) return false;
        return start_.borrow(parts[2]) && index_.borrow(parts[3]) && value_.borrow(parts[4]) &&
               start_.values() && index_.values() && value_.values() && !start_.values()->empty() &&
               start_.values()->back() == std::ssize(*value_.values());
    }

    std::optional<SparseView> values() const {
        if (!start_.values()) return std::nullopt;
        return SparseView{rows_, cols_, *start_.values(), *index_.values(), *value_.values()};
    }

private:
    Index rows_ = 0, cols_ = 0;
    PlainArray<Index> start_, index_;
    PlainArray<double> value_;
};

/// False, with nothing done, unless all parts are plain.
bool update(Shared& shared, nb::handle P, nb::handle c, nb::handle A, nb::handle b, nb::handle G,
            nb::handle h_l, nb::handle h_u, nb::handle x_l, nb::handle x_u) {
    PlainMatrix m[3];
    PlainArray<double> v[6];
    if (!(m[0].borrow(P) && m[1].borrow(A) && m[2].borrow(G) && v[0].borrow(c) && v[1].borrow(b) &&
          v[2].borrow(h_l) && v[3].borrow(h_u) && v[4].borrow(x_l) && v[5].borrow(x_u))) {
        return false;
    }
    const DataView data{m[0].values(), m[1].values(), m[2].values(), v[0].values(), v[1].values(),
                        v[2].values(), v[3].values(), v[4].values(), v[5].values()};
    shared.use([&](Solver& solver) { solver.update_from(data); });
    return true;
}

nb::handle numpy_empty;

/// x, y, z and z_box end to end. Four NumPy arrays of their own would show in a small solve.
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

    nb::object release() const {
        const nb::object array = numpy_empty(values.size());
        PlainArray<double> memory;
        memory.borrow(array);
        std::ranges::copy(values, const_cast<double*>(memory.values()->data()));
        const auto part = [&](std::size_t begin, std::size_t end) {
            return nb::steal(PySequence_GetSlice(array.ptr(), begin, end));
        };
        return nb::make_tuple(part(0, n), part(n, n + p), part(n + p, n + p + m),
                              part(n + p + m, values.size()));
    }
};

bool has_certificate(Status status) {
    return status == Status::primal_infeasible || status == Status::dual_infeasible;
}

/// None, with nothing done, unless all parts of the guess are plain.
nb::object solve(Shared& shared, nb::handle x, nb::handle y, nb::handle z, nb::handle z_box,
                 nb::handle report) {
    PlainArray<double> v[4];
    if (!(v[0].borrow(x) && v[1].borrow(y) && v[2].borrow(z) && v[3].borrow(z_box))) {
        return nb::none();
    }
    std::optional<WarmStart> guess;
    if (!x.is_none()) guess = {*v[0].values(), v[1].values(), v[2].values(), v[3].values()};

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
                       i.factor_time, i.kkt_solve_time, i.finished_exactly),
        certificate ? certificate->release() : nb::none());
}

}  // namespace

void bind_solver(nb::module_& module) {
    numpy_empty = nb::object(nb::module_::import_("numpy").attr("empty")).release();

    nb::class_<Data>(module, "Data")
        .def(nb::new_(&gather), "P"_a.none(), "c"_a.none(), "A"_a.none(), "b"_a.none(),
             "G"_a.none(), "h_l"_a.none(), "h_u"_a.none(), "x_l"_a.none(), "x_u"_a.none());

    nb::class_<Shared>(module, "Solver")
        .def("__init__",
             [](Shared* self, Data& data, std::string_view isa, std::string_view ordering,
                int threads, double memory_limit, double eps_abs, double eps_rel, int max_iter,
                double time_limit, bool fixed_pattern, bool exact_finish) {
                 const Settings settings{factor_settings(isa, ordering, threads, memory_limit),
                                         eps_abs,
                                         eps_rel,
                                         max_iter,
                                         time_limit,
                                         fixed_pattern,
                                         exact_finish};
                 const nb::gil_scoped_release released;
                 new (self) Shared(Solver(std::move(data), settings));
             })
        .def("update", &update, "P"_a.none(), "c"_a.none(), "A"_a.none(), "b"_a.none(),
             "G"_a.none(), "h_l"_a.none(), "h_u"_a.none(), "x_l"_a.none(), "x_u"_a.none())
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
