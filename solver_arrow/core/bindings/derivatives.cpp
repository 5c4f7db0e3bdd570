// Each function gives None, with nothing done, unless all its arrays are plain. It gives
// False at a degenerate solution.
#include "derivatives/derivatives.hpp"

#include "bindings/convert.hpp"
#include "bindings/exclusive.hpp"
#include "bindings/numpy.hpp"
#include "derivatives/active_bounds.hpp"

namespace solver_arrow::python {
namespace {

using Shared = Exclusive<Solver>;

nb::object arrays_of(const Point& p) {
    return nb::make_tuple(array_of(p.x), array_of(p.y), array_of(p.z), array_of(p.z_box));
}

nb::object derivative_of(Shared& shared, const nb::tuple& parts) {
    std::array<nb::handle, 9> given;
    for (std::size_t k = 0; k < given.size(); ++k) given[k] = parts[k];
    const std::optional<DataView> change = borrow_data(given);
    if (!change) return nb::none();
    const auto d = shared.use([&](Solver& solver) { return derivative(solver, *change); });
    return d ? arrays_of(*d) : nb::bool_(false);
}

/// The factors of the gradients in P, A and G, the one that they share, and those in the vectors.
nb::object adjoint_of(Shared& shared, const nb::tuple& parts) {
    PointView gradient;
    for (std::size_t k = 0; k < gradient.size(); ++k) {
        if (!borrow(parts[k], gradient[k])) return nb::none();
    }
    auto found = shared.use([&](Solver& solver) { return adjoint(solver, gradient); });
    if (!found) return nb::bool_(false);
    auto& [at, v, h_l, h_u, x_l, x_u] = *found;
    const nb::object of_P = two_rows(0.5, at.x, v.x), common = two_rows(-1, v.x, at.x);
    for (double& value : v.x) value = -value;
    return nb::make_tuple(of_P, two_rows(1, at.y, v.y), two_rows(1, at.z, v.z), common,
                          array_of(v.x), array_of(v.y), array_of(h_l), array_of(h_u), array_of(x_l),
                          array_of(x_u));
}

nb::object gain_of(Shared& shared, const Array<Index>& of, const Array<Index>& fixed) {
    const auto rows = shared.use([&](Solver& solver) {
        return gain(solver, {of.data(), of.size()}, {fixed.data(), fixed.size()});
    });
    return rows ? array_of(*rows) : nb::bool_(false);
}

/// The solution, and for the rows of G and the variables: the active side, and the strongly active.
nb::object active_bounds_of(Shared& shared, double ratio) {
    const auto [at, bounds] = shared.use([&](Solver& solver) {
        return std::pair(Point(solver.result()), active_bounds(solver, ratio));
    });
    std::vector<double> sides, strong;
    for (const Activity& bound : bounds) {
        sides.push_back(bound.side);
        strong.push_back(bound.strong);
    }
    return nb::make_tuple(arrays_of(at), array_of(sides), array_of(strong));
}

}  // namespace

void bind_derivatives(nb::module_& module) {
    module.def("derivative", &derivative_of);
    module.def("adjoint", &adjoint_of);
    module.def("gain", &gain_of);
    module.def("active_bounds", &active_bounds_of);
}

}  // namespace solver_arrow::python
