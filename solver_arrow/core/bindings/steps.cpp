// C functions over Solver and ParametricQp, so that a benchmark can run a control step without the
// interpreter. solver_arrow/_steps.py lists the calls.
#include <algorithm>
#include <exception>

#include "bindings/convert.hpp"
#include "bindings/exclusive.hpp"
#include "parametric/parametric_qp.hpp"

namespace solver_arrow::python {
namespace {

using Word = std::intptr_t;

struct Steps {
    Solver* solver = nullptr;
    ParametricQp* qp = nullptr;
    const Result* result = nullptr;
    bool refused = false;  ///< Some data did not fit, and would have needed the Python front.
};

/// One of the nine parts of a QP, which is unchanged if it has no values. A vector has no `start`.
struct Part {
    const double* values;
    Word size, rows, cols;
    const Index *start, *index;

    std::optional<std::span<const double>> vector() const {
        return values ? std::optional(std::span(values, size)) : std::nullopt;
    }
    std::optional<SparseView> matrix() const {
        if (!values) return std::nullopt;
        return SparseView{
            Index(rows), Index(cols), {start, start + cols + 1}, {index, index + size}, *vector()};
    }
};

template <class Body>
void guarded(Steps* steps, Body body) {
    try {
        steps->refused = steps->refused || !body();
    } catch (const std::exception&) {
        steps->refused = true;
    }
}

void update(Steps* steps, const Part* parts) {
    const auto& [P, c, A, b, G, h_l, h_u, x_l, x_u] = *reinterpret_cast<const Part(*)[9]>(parts);
    const DataView data{P.matrix(),   A.matrix(),   G.matrix(),   c.vector(),  b.vector(),
                        h_l.vector(), h_u.vector(), x_l.vector(), x_u.vector()};
    guarded(steps, [&] { return steps->solver->update_from(data), true; });
}

void write(Steps* steps, Word parameter, const double* values, Word size) {
    guarded(steps, [&] { return steps->qp->write(parameter, std::span(values, size)); });
}

void commit(Steps* steps) {
    guarded(steps, [&] { return steps->qp->commit(); });
}

void load(Steps* steps) {
    guarded(steps, [&] { return steps->qp->load(*steps->solver), true; });
}

/// `sizes` are those of x, y and z. Returns the status, or -1 if anything was refused.
int solve(Steps* steps, const Word* sizes, const double* x, const double* y, const double* z,
          const double* z_box) {
    std::optional<WarmStart> start;
    if (x) start = {std::span(x, sizes[0])};
    if (z_box)
        start = {start->x, std::span(y, sizes[1]), std::span(z, sizes[2]),
                 std::span(z_box, sizes[0])};
    guarded(steps, [&] { return (steps->result = &steps->solver->solve(start)) != nullptr; });
    return steps->refused ? -1 : static_cast<int>(steps->result->status);
}

/// Copies entries of the result's x, y, z or z_box: those at `sources`, or else the first ones.
int take(Steps* steps, Word part, const Word* sources, Word count, double* out) {
    if (steps->refused || !steps->result) return -1;
    const Result& result = *steps->result;
    const double* from = std::array{&result.x, &result.y, &result.z, &result.z_box}[part]->data();
    if (sources) {
        std::transform(sources, sources + count, out, [from](Word i) { return from[i]; });
    } else {
        std::copy_n(from, count, out);
    }
    return static_cast<int>(result.status);
}

template <class T>
Word address(T* pointer) {
    return reinterpret_cast<Word>(pointer);
}

}  // namespace

void bind_steps(nb::module_& module) {
    nb::class_<Steps>(module, "Steps")
        .def(nb::init<>())
        .def(
            "bind",
            [](Steps& steps, Exclusive<Solver>& shared, ParametricQp* qp) {
                steps = {shared.use([](Solver& solver) { return &solver; }), qp};
            },
            nb::arg("solver"), nb::arg("qp").none())
        .def("addresses", [](Steps& steps) {
            nb::dict table;
            table["self"] = address(&steps);
            table["update"] = address(&update);
            table["write"] = address(&write);
            table["commit"] = address(&commit);
            table["load"] = address(&load);
            table["solve"] = address(&solve);
            table["take"] = address(&take);
            return table;
        });
}

}  // namespace solver_arrow::python
