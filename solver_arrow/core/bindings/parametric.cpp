#include <nanobind/stl/variant.h>
#include <nanobind/stl/vector.h>

// Only NumPy's inline accessors are used, which need no table of functions.
#define NPY_NO_DEPRECATED_API NPY_1_23_API_VERSION
#define NO_IMPORT_ARRAY
#include <numpy/arrayobject.h>

#include <algorithm>
#include <cmath>

#include "bindings/convert.hpp"
#include "bindings/exclusive.hpp"
#include "bindings/numpy.hpp"
#include "parametric/parametric_qp.hpp"
#include "problem/problem.hpp"

namespace solver_arrow::python {
namespace {

using namespace nb::literals;
/// A row for each stage.
template <class T>
using Rows = nb::ndarray<const T, nb::ndim<2>, nb::c_contig, nb::device::cpu>;
using Limit = std::variant<double, Rows<double>>;
/// The fields of a Declaration
using ParameterFields =
    std::tuple<Index, std::vector<std::ptrdiff_t>, std::optional<Array<std::int64_t>>, bool, Limit,
               Limit, Index, Index, Index>;
/// part, weight, block and its stage, times and its stage, reading, rows, columns
using TermFields = std::tuple<int, double, Index, Index, Index, Index, int, Rows<Index>,
                              std::optional<Rows<Index>>>;

template <class T>
std::span<const T> span_of(const Rows<T>& rows) {
    return {rows.data(), rows.size()};
}

Table table_of(const Limit& limit, std::size_t size) {
    if (const double* number = std::get_if<double>(&limit)) return {std::vector(size, *number)};
    const auto& rows = std::get<Rows<double>>(limit);
    return {{rows.data(), rows.data() + rows.size()}, rows.shape(0) > 1 ? size : 0};
}

Recipe recipe_of(const std::tuple<Index, Index, Index>& sizes,
                 const std::vector<ParameterFields>& parameters,
                 const std::vector<Rows<double>>& values, const std::vector<TermFields>& terms) {
    Recipe recipe{std::get<0>(sizes), std::get<1>(sizes), std::get<2>(sizes), {}, {}};
    for (const auto& [stages, shape, pattern, symmetric, least, most, lower, upper, unused] :
         parameters) {
        const std::size_t ranged = pattern ? 0 : shape.at(0);
        recipe.parameters.emplace_back(
            Declaration{stages, shape, copy_of(pattern).value_or(std::vector<std::int64_t>()),
                        symmetric, table_of(least, ranged), table_of(most, ranged), lower, upper,
                        unused},
            span_of(values.at(recipe.parameters.size())));
    }
    for (const auto& [part, weight, block, stage, times, its_stage, reading, rows, columns] :
         terms) {
        recipe.terms.at(part).push_back({weight,
                                         {block, stage},
                                         {times, its_stage},
                                         static_cast<Reading>(reading),
                                         static_cast<Index>(rows.shape(0)),
                                         span_of(rows),
                                         columns ? span_of(*columns) : std::span<const Index>()});
    }
    return recipe;
}

/// As a Csc tuple.
nb::tuple part_of(const ParametricQp& qp, std::size_t index) {
    SparseMatrix part = qp.copy_of_part(index);
    return nb::make_tuple(part.rows, part.cols, to_numpy(std::move(part.start)),
                          to_numpy(std::move(part.index)), to_numpy(std::move(part.value)));
}

nb::handle numpy_array, numpy_contiguous;

/// The doubles of a NumPy array or of a list. This is several times quicker than nb::ndarray.
class Doubles {
public:
    explicit Doubles(nb::handle object) {
        const bool is_array = object.type().is(numpy_array);
        if (is_array && PyArray_ISCARRAY_RO(array_in(object))) {
            owner_ = nb::borrow(object);
        } else if (is_array || PyList_CheckExact(object.ptr())) {
            owner_ = nb::steal(PyObject_CallOneArg(numpy_contiguous.ptr(), object.ptr()));
            if (!owner_.is_valid()) PyErr_Clear();
        }
        if (!owner_.is_valid()) return;
        PyArrayObject* const array = array_in(owner_);
        if (PyArray_TYPE(array) != NPY_DOUBLE || !PyArray_ISCARRAY_RO(array)) return;
        shape_ = {PyArray_DIMS(array), static_cast<std::size_t>(PyArray_NDIM(array))};
        std::size_t size = 1;
        for (npy_intp length : shape_) size *= length;
        values_ = {static_cast<const double*>(PyArray_DATA(array)), size};
    }

    /// Whether they are one stage's of the parameter, or every stage's.
    bool suit(const Parameter& parameter) const {
        const bool by_stage = parameter.stages > 1 && shape_.size() > parameter.shape.size() &&
                              shape_[0] == parameter.stages;
        return std::ranges::equal(shape_.subspan(by_stage), parameter.shape);
    }

    std::span<const double> values() const { return values_; }

private:
    static PyArrayObject* array_in(nb::handle object) {
        return reinterpret_cast<PyArrayObject*>(object.ptr());
    }

    nb::object owner_;
    std::span<const npy_intp> shape_;  // Empty for what is not plain doubles.
    std::span<const double> values_;
};

bool write_array(ParametricQp& qp, std::size_t index, nb::handle value) {
    const Doubles doubles(value);
    return doubles.suit(qp.parameter(index)) ? qp.write(index, doubles.values()) : qp.revert();
}

/// Writes each value that is not None to the parameter that `names` has for its key.
bool write(ParametricQp& qp, const nb::dict& names, const nb::dict& values, bool needs_all) {
    std::size_t count = 0;
    for (const auto& [name, value] : values) {
        if (value.is_none() && needs_all) continue;
        PyObject* found = PyDict_GetItem(names.ptr(), name.ptr());
        if (!found) return qp.revert();
        if (value.is_none()) continue;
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

/// Clips u_0, which follows x_0, to its hard rate limits and then to its own. `limits` are the
/// parameters du_l, du_u, u_l, u_u and the two weights of du_soft. `plans` is a new array of one
/// plan, or of one for each last input in `before`.
void limit_first_input(const ParametricQp& qp, const nb::tuple& limits, nb::handle plans,
                       nb::handle before) {
    const auto limit = [&](std::size_t k) {
        return qp.stored(nb::cast<std::size_t>(limits[k])).data();
    };
    const std::size_t states = qp.parameter(0).stored_size(),
                      inputs = qp.parameter(1).stored_size();
    std::optional<std::span<const double>> x, given;
    if (!borrow(plans, x) || !x || !borrow(before, given)) throw nb::type_error("not plain arrays");
    const std::span<const double> last = given.value_or(qp.stored(1));
    if (last.empty()) return;
    const std::size_t count = last.size() / inputs;
    const double *du_l = limit(0), *du_u = limit(1), *u_l = limit(2), *u_u = limit(3);
    const double *l1 = limit(4), *l2 = limit(5);
    for (std::size_t k = 0; k < count; ++k) {
        double* const u = const_cast<double*>(x->data()) + k * (x->size() / count) + states;
        for (std::size_t i = 0; i < inputs; ++i) {
            const double from = last[k * inputs + i];
            const bool is_hard = std::max(l1[i], l2[i]) >= kInfiniteFrom;
            if (is_hard) u[i] = std::clamp(u[i], from + du_l[i], from + du_u[i]);
            u[i] = std::clamp(u[i], u_l[i], u_u[i]);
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
             [](ParametricQp* self, const std::tuple<Index, Index, Index>& sizes,
                const std::vector<ParameterFields>& parameters,
                const std::vector<Rows<double>>& values, const std::vector<TermFields>& terms) {
                 new (self) ParametricQp(recipe_of(sizes, parameters, values, terms));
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
        .def("stored",
             [](const ParametricQp& qp, std::size_t index) {
                 return array_of(qp.parameter(index).current().values);
             })
        .def("data", &ParametricQp::data)
        .def("part", &part_of)
        .def("values", [](const ParametricQp& qp,
                          std::size_t part) { return to_numpy(qp.copy_of_part(part).value); })
        .def("attach",
             [](ParametricQp& qp, Exclusive<Solver>& shared) {
                 shared.use([&](Solver& solver) { qp.attach(solver); });
             })
        .def("load", &load)
        .def("limit_first_input", &limit_first_input, "limits"_a, "plans"_a, "before"_a.none())
        .def("start", &start, "solver"_a, "state"_a.none(), "input"_a.none());
}

}  // namespace solver_arrow::python
