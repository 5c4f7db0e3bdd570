// C functions over Solver and ParametricQp, so that a benchmark can run a control step without the
// interpreter. solver_arrow/_steps.py lists the calls.
#include <algorithm>
#include <exception>
#include <utility>

#include "bindings/convert.hpp"
#include "bindings/exclusive.hpp"
#include "gram/controller.hpp"

namespace solver_arrow::python {
namespace {

using Word = std::intptr_t;

struct Steps {
    Solver* solver = nullptr;
    ParametricQp* qp = nullptr;
    gram::Controller* kernel = nullptr;
    const Result* result = nullptr;  ///< Null after a step that ended in the kernel.
    bool refused = false;  ///< Some data did not fit, and would have needed the Python front.
    int work_spent = 0;    ///< By the kernel, on the step that the solver gets next.
    Result formed{};       ///< The kernel's last plan, for a start from its variables alone.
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
    const Monitor monitor{.work_spent = std::exchange(steps->work_spent, 0)};
    guarded(steps,
            [&] { return (steps->result = &steps->solver->solve(start, monitor)) != nullptr; });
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

/// A step of a LinearMpc. Each part of the guess is null if it is not kept, and takes the last
/// result's entries at its `sources`, or else in their order.
struct Control {
    Word start;  ///< The kernel's, after a step of its own.
    const double *x0, *u_prev;
    const Word* sizes;
    double* guess[4];
    const Word* sources[4];
    const Word* places;  ///< Of the first inputs in the stacked x.
    Word count;
};

/// The long way of `control`. Where it has no whole plan of the last step, it starts cold.
[[gnu::noinline]] int control_from_result(Steps* steps, const Control* own, bool tries_kernel,
                                          double* out) {
    const bool is_warm = steps->result && own->start != gram::COLD;
    const auto& [x, y, z, z_box] = own->guess;
    const Word sizes[] = {own->sizes[0], own->sizes[1], own->sizes[2], own->sizes[0]};
    for (int part = 0; is_warm && part < 4; ++part) {
        if (own->guess[part]) take(steps, part, own->sources[part], sizes[part], own->guess[part]);
    }
    if (gram::Controller* kernel = steps->kernel; tries_kernel) {
        WarmStart guess{std::span(x, sizes[0])};
        if (z_box) guess = {guess.x, {}, std::span(z, sizes[2]), std::span(z_box, sizes[0])};
        const int start = is_warm ? gram::GUESSED : gram::COLD;
        std::optional<Status> status;
        if (!is_warm || kernel->guess(guess))
            status = kernel->status_of(kernel->step(own->x0, own->u_prev, start, out));
        if (status) {
            steps->result = z_box ? nullptr : &(steps->formed = kernel->plan(out, *status).form());
            return static_cast<int>(*status);
        }
    }
    if (steps->kernel) steps->work_spent = steps->kernel->work();
    write(steps, 0, own->x0, steps->qp->parameter(0).stored_size());
    if (own->u_prev) write(steps, 1, own->u_prev, own->count);
    if (!own->u_prev) steps->qp->fill(1, 0);
    commit(steps);
    load(steps);
    solve(steps, own->sizes, is_warm ? x : nullptr, y, z, is_warm ? z_box : nullptr);
    return take(steps, 0, own->places, own->count, out);
}

/// As LinearMpc's `solve`, for the first inputs: the kernel, and if need be the solver.
int control(Steps* steps, const Control* own, const void* /*kept_alive*/, double* out) {
    if (steps->refused) return -1;
    if (steps->result || !own->guess[3] || !steps->kernel)
        return control_from_result(steps, own, steps->kernel, out);
    const int outcome = steps->kernel->step(own->x0, own->u_prev, own->start, out);
    if (const auto status = steps->kernel->status_of(outcome)) return static_cast<int>(*status);
    return control_from_result(steps, own, false, out);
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
            [](Steps& steps, Exclusive<Solver>& shared, ParametricQp* qp,
               gram::Controller* kernel) {
                steps = {shared.use([](Solver& solver) { return &solver; }), qp, kernel};
            },
            nb::arg("solver"), nb::arg("qp").none(), nb::arg("kernel").none())
        .def("addresses", [](Steps& steps) {
            nb::dict table;
            table["self"] = address(&steps);
            table["update"] = address(&update);
            table["write"] = address(&write);
            table["commit"] = address(&commit);
            table["load"] = address(&load);
            table["solve"] = address(&solve);
            table["control"] = address(&control);
            table["take"] = address(&take);
            return table;
        });
}

}  // namespace solver_arrow::python
