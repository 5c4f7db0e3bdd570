// Each function gives None, with nothing done, unless all its arrays are plain.
#include "derivatives/derivatives.hpp"

#include "bindings/convert.hpp"
#include "bindings/exclusive.hpp"
#include "bindings/numpy.hpp"

namespace solver_arrow::python {
namespace {

using Shared = Exclusive<Solver>;

nb::object derivative_of(Shared& shared, const nb::tuple& parts) {
    std::array<nb::handle, 9> given;
    for (std::size_t k = 0; k < given.size(); ++k) given[k] = parts[k];
    const std::optional<DataView> change = borrow_data(given);
    if (!change) return nb::none();
    const Point d = shared.use([&](Solver& solver) { return derivative(solver, *change); });
    return nb::make_tuple(array_of(d.x), array_of(d.y), array_of(d.z), array_of(d.z_box));
}

/// The factors of the gradients in P, A and G, the one that they share, and those in the vectors.
nb::object adjoint_of(Shared& shared, const nb::tuple& parts) {
    PointView gradient;
    for (std::size_t k = 0; k < gradient.size(); ++k) {
        if (!borrow(parts[k], gradient[k])) return nb::none();
    }
    auto [at, v, h_l, h_u, x_l, x_u] =
        shared.use([&](Solver& solver) { return adjoint(solver, gradient); });
    const nb::object of_P = two_rows(0.5, at.x, v.x), common = two_rows(-1, v.x, at.x);
    for (double& value : v.x) value = -value;
    return nb::make_tuple(of_P, two_rows(1, at.y, v.y), two_rows(1, at.z, v.z), common,
                          array_of(v.x), array_of(v.y), array_of(h_l), array_of(h_u), array_of(x_l),
                          array_of(x_u));
}

/// dx[of] / dx[fixed], row after row. The adjoint of each is its gradient in the bounds.
nb::object gain(Shared& shared, const Array<Index>& of, const Array<Index>& fixed) {
    return array_of(shared.use([&](Solver& solver) {
        std::vector<double> rows, unit(solver.result().x.size());
        for (std::size_t i = 0; i < of.size(); ++i) {
            unit.at(of(i)) = 1;
            const Point v = solve_adjoint(solver, {unit});
            unit[of(i)] = 0;
            for (std::size_t j = 0; j < fixed.size(); ++j) rows.push_back(v.z_box.at(fixed(j)));
        }
        return rows;
    }));
}

}  // namespace

void bind_derivatives(nb::module_& module) {
    module.def("derivative", &derivative_of);
    module.def("adjoint", &adjoint_of);
    module.def("gain", &gain);
}

}  // namespace solver_arrow::python
