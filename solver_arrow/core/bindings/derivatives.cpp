// What derivatives.py needs: the last solution with its active sides, and solves with their factor.
#include "api/solver.hpp"
#include "bindings/convert.hpp"
#include "bindings/exclusive.hpp"

namespace solver_arrow::python {
namespace {

using Shared = Exclusive<Solver>;
using Values = std::span<const double>;

/// Of two equal sides, the active one is that which the multiplier presses on.
void choose_between_equal(std::vector<int>& sides, Values lower, Values upper, Values multipliers) {
    for (std::size_t i = 0; i < sides.size(); ++i) {
        if (lower[i] == upper[i] && multipliers[i] < 0) sides[i] = -1;
    }
}

nb::tuple active_solution(Shared& shared) {
    std::vector<int> of_rows, of_variables;
    Point point = shared.use([&](Solver& solver) -> Point {
        of_rows.resize(solver.result().z.size());
        of_variables.resize(solver.result().x.size());
        solver.active_sides(of_rows, of_variables);
        const Result& result = solver.result();
        const DataView data = solver.data();
        choose_between_equal(of_rows, *data.h_l, *data.h_u, result.z);
        choose_between_equal(of_variables, *data.x_l, *data.x_u, result.z_box);
        return result;
    });
    const auto take = [](auto& part) { return to_numpy(std::move(part)); };
    return nb::make_tuple(take(point.x), take(point.y), take(point.z), take(of_rows),
                          take(of_variables));
}

nb::tuple solve_active(Shared& shared, const Vector& x, const Vector& y, const Vector& z,
                       const Vector& z_box) {
    const Point right{copy_of(x), copy_of(y), copy_of(z), copy_of(z_box)};
    Point change = right;
    if (!shared.use([&](Solver& solver) { return solver.solve_linearised(right, change); })) {
        throw std::runtime_error(
            "this derivative does not exist: x is not unique, or the active sides are dependent");
    }
    const auto take = [](auto& part) { return to_numpy(std::move(part)); };
    return nb::make_tuple(take(change.x), take(change.y), take(change.z), take(change.z_box));
}

}  // namespace

void bind_derivatives(nb::module_& module) {
    module.def("active_solution", &active_solution);
    module.def("solve_active", &solve_active);
}

}  // namespace solver_arrow::python
