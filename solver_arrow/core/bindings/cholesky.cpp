#include "api/cholesky.hpp"

#include "bindings/convert.hpp"
#include "bindings/exclusive.hpp"

namespace solver_arrow::python {

void bind_cholesky(nb::module_& module) {
    using Shared = Exclusive<Cholesky>;
    nb::class_<Shared>(module, "Cholesky")
        .def("__init__",
             [](Shared* self, const Csc& pattern, std::string_view isa, std::string_view ordering,
                int threads, double memory_limit) {
                 const FactorSettings settings =
                     factor_settings(isa, ordering, threads, memory_limit);
                 const nb::gil_scoped_release released;
                 new (self) Shared(Cholesky(copy_of(pattern), settings));
             })
        .def("factor",
             [](Shared& shared, const Csc& matrix) {
                 shared.use([&](Cholesky& cholesky) { cholesky.factor(copy_of(matrix)); });
             })
        .def("solve",
             [](Shared& shared, const Vector& right_side) {
                 std::vector<double> x = copy_of(right_side);
                 shared.use([&](Cholesky& cholesky) { cholesky.solve(x); });
                 return to_numpy(std::move(x));
             })
        .def("upper_factor",
             [](Shared& shared) {
                 SparseMatrix upper =
                     shared.use([](Cholesky& cholesky) { return cholesky.upper_factor(); });
                 return nb::make_tuple(to_numpy(std::move(upper.value)),
                                       to_numpy(std::move(upper.index)),
                                       to_numpy(std::move(upper.start)));
             })
        .def("structure", [](Shared& shared) {
            return to_python(shared.use([](Cholesky& cholesky) { return cholesky.structure(); }));
        });
}

}  // namespace solver_arrow::python
