// What works on a copy of a solver's problem: batches, and pickling.
#include "batch/batch.hpp"
#include "bindings/convert.hpp"
#include "bindings/exclusive.hpp"

namespace solver_arrow::python {
namespace {

using Shared = Exclusive<Solver>;

/// In the order of the arguments of Solver.
nb::tuple problem_of(Shared& shared) {
    Data data = shared.use([](Solver& solver) { return solver.data().copy(); });
    const auto vector = [](auto& part) { return to_numpy(std::move(*part)); };
    const auto matrix = [](std::optional<SparseMatrix>& part) {
        return nb::make_tuple(part->rows, part->cols, to_numpy(std::move(part->start)),
                              to_numpy(std::move(part->index)), to_numpy(std::move(part->value)));
    };
    return nb::make_tuple(matrix(data.P), vector(data.c), matrix(data.A), vector(data.b),
                          matrix(data.G), vector(data.h_l), vector(data.h_u), vector(data.x_l),
                          vector(data.x_u));
}

nb::tuple solve_batch(Shared& shared, const Array<Index>& fixed, const Vector& values,
                      int threads) {
    BatchResult all = shared.use([&](Solver& solver) {
        return solve_many(solver.data().copy(), solver.settings(), {fixed.data(), fixed.size()},
                          {values.data(), values.size()}, threads, [] {
                              const nb::gil_scoped_acquire gil;
                              return PyErr_CheckSignals() != 0;
                          });
    });
    if (all.interrupted) throw nb::python_error();
    const auto take = [](auto& part) { return to_numpy(std::move(part)); };
    const auto take_stacked = [](BatchResult::Stacked& part) {
        const nb::capsule owner(part.values.get(),
                                [](void* data) noexcept { delete[] static_cast<double*>(data); });
        return nb::ndarray<nb::numpy, double, nb::ndim<1>>(part.values.release(), {part.size},
                                                           owner)
            .cast();
    };
    return nb::make_tuple(take(all.status), take(all.iterations), take(all.objective),
                          take_stacked(all.x), take_stacked(all.y), take_stacked(all.z),
                          take_stacked(all.z_box));
}

}  // namespace

void bind_copies(nb::module_& module) {
    module.def("problem_of", &problem_of);
    module.def("solve_many", &solve_batch);
}

}  // namespace solver_arrow::python
