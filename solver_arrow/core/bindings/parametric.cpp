#include <nanobind/stl/vector.h>

#include <algorithm>
#include <cmath>
#include <cstring>

#include "bindings/convert.hpp"
#include "bindings/exclusive.hpp"
#include "bindings/numpy.hpp"
#include "parametric/parametric_qp.hpp"

namespace solver_arrow::python {
namespace {

using namespace nb::literals;
/// rows, columns, start, index, leading
using PartFields = std::tuple<Index, Index, Array<Index>, Array<Index>, Array<Index>>;
/// slot, stages, shape, pattern, symmetric, lower, upper, compared
using ParameterFields = std::tuple<Index, Index, std::vector<std::ptrdiff_t>,
                                   std::optional<Array<std::int64_t>>, bool, Index, Index, Index>;
/// part, weight, at, first, second
using TermsFields =
    std::tuple<int, double, Array<Index>, Array<Index>, std::optional<Array<Index>>>;

template <class T>
std::vector<T> values_of(const std::optional<Array<T>>& array) {
    return array ? std::vector<T>(array->data(), array->data() + array->size()) : std::vector<T>();
}

Recipe recipe_of(const std::vector<PartFields>& parts, const Vector& slots, const Vector& least,
                 const Vector& most, const std::vector<ParameterFields>& parameters,
                 const std::vector<TermsFields>& terms) {
    Recipe recipe{{}, {}, copy_of(slots), copy_of(least), copy_of(most), {}, {}};
    for (std::size_t k = 0; k < recipe.parts.size(); ++k) {
        const auto& [rows, cols, start, index, leading] = parts.at(k);
        recipe.parts[k] = {rows, cols, copy_of(start), copy_of(index), {}};
        recipe.leading[k] = copy_of(leading);
    }
    for (const auto& [slot, stages, shape, pattern, symmetric, lower, upper, count] : parameters) {
        recipe.parameters.push_back(
            {slot, stages, shape, values_of(pattern), symmetric, lower, upper, count});
    }
    for (const auto& [part, weight, at, first, second] : terms) {
        recipe.terms.push_back({part, weight, copy_of(at), copy_of(first), values_of(second)});
    }
    return recipe;
}

nb::handle numpy_array, numpy_contiguous;

/// The doubles of a NumPy array or of a list. This is several times quicker than nb::ndarray.
class Doubles {
public:
    explicit Doubles(nb::handle object) {
        const bool is_array = object.type().is(numpy_array);
        if (!is_array && !PyList_CheckExact(object.ptr())) return;
        if (is_array && view(object)) return;
        const auto copy = nb::steal(PyObject_CallOneArg(numpy_contiguous.ptr(), object.ptr()));
        if (!copy.is_valid() || !view(copy)) PyErr_Clear();
    }
    Doubles(const Doubles&) = delete;
    ~Doubles() { PyBuffer_Release(&buffer_); }

    /// Whether they are one stage's of the parameter, or every stage's.
    bool suit(const Parameter& parameter) const {
        // NumPy gives an array that is not aligned another format.
        if (!buffer_.obj || std::strcmp(buffer_.format, "d") != 0) return false;
        std::span<const Py_ssize_t> shape(buffer_.shape, buffer_.ndim);
        if (parameter.stages > 1 && shape.size() > parameter.shape.size() &&
            shape[0] == parameter.stages) {
            shape = shape.subspan(1);
        }
        return std::ranges::equal(shape, parameter.shape);
    }

    std::span<const double> values() const {
        return {static_cast<const double*>(buffer_.buf), buffer_.len / sizeof(double)};
    }

private:
    bool view(nb::handle array) {
        if (PyObject_GetBuffer(array.ptr(), &buffer_, PyBUF_C_CONTIGUOUS | PyBUF_FORMAT) == 0) {
            return true;
        }
        PyErr_Clear();
        return false;
    }

    Py_buffer buffer_{};
};

bool write_array(ParametricQp& qp, std::size_t index, nb::handle value) {
    const Doubles doubles(value);
    return doubles.suit(qp.parameter(index)) ? qp.write(index, doubles.values()) : qp.revert();
}

/// Writes each value that is not None to the parameter that `names` has for its key.
bool write(ParametricQp& qp, const nb::dict& names, const nb::dict& values, bool needs_all) {
    std::size_t count = 0;
    for (const auto& [name, value] : values) {
        PyObject* found = PyDict_GetItem(names.ptr(), name.ptr());
        if (value.is_none() && (found || needs_all)) continue;
        if (!found) return qp.revert();
        const auto index = nb::cast<std::size_t>(nb::handle(found));
        double number;
        const bool is_number = (PyFloat_Check(value.ptr()) || PyLong_CheckExact(value.ptr())) &&
                               nb::try_cast(value, number);
        if (!(is_number ? qp.fill(index, number) : write_array(qp, index, value))) return false;
        ++count;
    }
    return !needs_all || count == names.size() || qp.revert();
}

void load(ParametricQp& qp, Exclusive<Solver>& shared) {
    shared.use([&](Solver& solver) { qp.load(solver); });
}

/// A control step in one call. Parameters 0 and 1 are the state and the last input, or zero.
bool start(ParametricQp& qp, Exclusive<Solver>& shared, nb::handle state, nb::handle input) {
    if (!write_array(qp, 0, state)) return false;
    if (!input.is_none() && !write_array(qp, 1, input)) return false;
    if (input.is_none() && qp.parameter(1).stored_size() > 0) qp.fill(1, 0);
    if (!qp.commit()) return false;
    load(qp, shared);
    return true;
}

/// Clips u_0, which follows x_0, to its rate limits and then to its own. `limits` are the
/// parameters du_l, du_u, u_l and u_u. `plans` is a new array of one plan, or of one for each last
/// input in `before`.
void limit_first_input(const ParametricQp& qp, const nb::tuple& limits, nb::handle plans,
                       nb::handle before) {
    const auto slots = [&](std::size_t index) {
        return qp.slots().data() + qp.parameter(index).slot;
    };
    const auto limit = [&](std::size_t k) { return slots(nb::cast<std::size_t>(limits[k])); };
    const std::size_t states = qp.parameter(0).stored_size(),
                      inputs = qp.parameter(1).stored_size();
    std::optional<std::span<const double>> x, given;
    if (!borrow(plans, x) || !x || !borrow(before, given)) throw nb::type_error("not plain arrays");
    const std::span<const double> last = given.value_or(std::span(slots(1), inputs));
    if (last.empty()) return;
    const std::size_t count = last.size() / inputs;
    const double *du_l = limit(0), *du_u = limit(1), *u_l = limit(2), *u_u = limit(3);
    for (std::size_t k = 0; k < count; ++k) {
        double* const u = const_cast<double*>(x->data()) + k * (x->size() / count) + states;
        for (std::size_t i = 0; i < inputs; ++i) {
            const double from = last[k * inputs + i];
            u[i] = std::clamp(std::clamp(u[i], from + du_l[i], from + du_u[i]), u_l[i], u_u[i]);
        }
    }
}

/// Whether a plan's inputs lie nearer to those of the plan before it shifted than unshifted. A
/// manoeuvre comes a stage nearer with each step, but a plan that the horizon's end shapes stays.
bool moved_on(nb::handle old_inputs, nb::handle new_inputs, std::size_t per_stage) {
    const Doubles old_doubles(old_inputs), new_doubles(new_inputs);
    const std::span<const double> before = old_doubles.values(), now = new_doubles.values();
    double shifted = 0, unshifted = 0;
    for (std::size_t i = 0; i + per_stage < std::min(before.size(), now.size()); ++i) {
        shifted += std::abs(now[i] - before[i + per_stage]);
        unshifted += std::abs(now[i] - before[i]);
    }
    return shifted <= unshifted;
}

}  // namespace

void bind_parametric(nb::module_& module) {
    const nb::module_ numpy = nb::module_::import_("numpy");
    numpy_array = nb::object(numpy.attr("ndarray")).release();
    numpy_contiguous = nb::object(numpy.attr("ascontiguousarray")).release();

    module.def("moved_on", &moved_on);
    nb::class_<ParametricQp>(module, "ParametricQp")
        .def("__init__",
             [](ParametricQp* self, const std::vector<PartFields>& parts, const Vector& slots,
                const Vector& least, const Vector& most,
                const std::vector<ParameterFields>& parameters,
                const std::vector<TermsFields>& terms) {
                 new (self) ParametricQp(recipe_of(parts, slots, least, most, parameters, terms));
             })
        .def("set",
             [](ParametricQp& qp, const nb::dict& names, const nb::dict& values) {
                 return write(qp, names, values, false) && qp.commit();
             })
        .def("write_all", [](ParametricQp& qp, const nb::dict& names,
                             const nb::dict& values) { return write(qp, names, values, true); })
        .def("write_stored",
             [](ParametricQp& qp, std::size_t index, const Vector& stored) {
                 return qp.write_stored(index, {stored.data(), stored.size()});
             })
        .def("commit", &ParametricQp::commit)
        .def("revert", &ParametricQp::revert)
        .def("slots", [](const ParametricQp& qp) { return to_numpy(qp.slots()); })
        .def("values",
             [](ParametricQp& qp, std::size_t part) { return to_numpy(qp.parts().at(part).value); })
        .def("load", &load)
        .def("limit_first_input", &limit_first_input, "limits"_a, "plans"_a, "before"_a.none())
        .def("start", &start, "solver"_a, "state"_a.none(), "input"_a.none());
}

}  // namespace solver_arrow::python
