// Lets the tests reach the kernels below the public interface. Arguments are not checked.
#include "bindings/convert.hpp"
#include "factor/factorization.hpp"
#include "factor/scatter.hpp"
#include "kernels/dispatch.hpp"

namespace solver_arrow::python {
namespace {

Buffer aligned(const Vector& values) { return {values.data(), values.data() + values.size()}; }

/// stack - A Bᵀ, with all three in tiles.
nb::object subtract_product(std::string_view isa, const Vector& stack, int height, const Vector& a,
                            const Vector& b, int b_height, int tiles) {
    Buffer result = aligned(stack);
    built_for<PanelKernels>(isa_named(isa))
        .subtract_product(result.data(), height, aligned(a).data(), aligned(b).data(), b_height,
                          tiles);
    return to_numpy(std::vector<double>(result.begin(), result.end()));
}

/// The product of x with the off-diagonal part of a quasi-definite matrix, and the solution for x.
nb::tuple apply_and_solve(std::string_view isa, std::string_view ordering, const Csc& off_diagonal,
                          const Array<Index>& kinds, const Vector& diagonal, const Vector& x) {
    std::vector<Node> nodes;
    for (Index kind : copy_of(kinds)) nodes.push_back(static_cast<Node>(kind));
    const SparseMatrix matrix = copy_of(off_diagonal);
    std::vector<Place> places;
    Factorization factorization(matrix, nodes, factor_settings(isa, ordering, 1, 1e9), places);
    const Scatter scatter(places);
    scatter(matrix.value.data(), factorization.open_values());
    factorization.close_values();

    const Layout& layout = factorization.layout();
    const auto into_slots = [&](const Vector& values, double padding) {
        Buffer slots(layout.slots(), padding);
        for (std::size_t i = 0; i < nodes.size(); ++i) slots[layout.slot_of[i]] = values(i);
        return slots;
    };
    const auto from_slots = [&](const Buffer& slots) {
        std::vector<double> values;
        for (Index slot : layout.slot_of) values.push_back(slots[slot]);
        return to_numpy(std::move(values));
    };
    Buffer solution = into_slots(x, 0), product(layout.slots());
    factorization.add_entries_product(solution.data(), product.data());
    factorization.add_coupling_product(solution.data(), product.data());
    const int failures = factorization.factor(into_slots(diagonal, -1).data());
    factorization.solve(solution.data());
    return nb::make_tuple(from_slots(product), from_slots(solution), failures,
                          factorization.structure().ordering);
}

}  // namespace

void bind_kernels(nb::module_& module) {
    module.def("_subtract_product", &subtract_product);
    module.def("_apply_and_solve", &apply_and_solve);
}

}  // namespace solver_arrow::python
