#include "bindings/numpy.hpp"

#define NPY_NO_DEPRECATED_API NPY_1_23_API_VERSION
#include <numpy/arrayobject.h>

#include <algorithm>

namespace solver_arrow::python {
namespace {

template <class T>
bool borrow_as(int type, nanobind::handle object, std::optional<std::span<const T>>& values) {
    if (object.is_none()) return true;
    // Subclasses, such as masked arrays, may mean something else by their memory.
    if (!PyArray_CheckExact(object.ptr())) return false;
    auto* const array = reinterpret_cast<PyArrayObject*>(object.ptr());
    if (PyArray_NDIM(array) != 1 || PyArray_TYPE(array) != type || !PyArray_ISCARRAY_RO(array))
        return false;
    values.emplace(static_cast<const T*>(PyArray_DATA(array)), PyArray_DIM(array, 0));
    return true;
}

/// The same as for a vector, from a Csc tuple.
bool borrow_matrix(nanobind::handle object, std::optional<SparseView>& matrix) {
    if (object.is_none()) return true;
    const auto parts = nanobind::cast<nanobind::tuple>(object);
    Index rows, cols;
    std::optional<std::span<const Index>> start, index;
    std::optional<std::span<const double>> value;
    const bool plain = nanobind::try_cast(parts[0], rows) && nanobind::try_cast(parts[1], cols) &&
                       borrow(parts[2], start) && borrow(parts[3], index) &&
                       borrow(parts[4], value);
    if (!plain || !start || !index || !value || start->empty() ||
        start->back() != std::ssize(*value))
        return false;
    matrix = {rows, cols, *start, *index, *value};
    return true;
}

nanobind::object new_array(std::initializer_list<npy_intp> shape, double*& memory) {
    const auto array = nanobind::steal(PyArray_SimpleNew(shape.size(), shape.begin(), NPY_DOUBLE));
    if (!array.is_valid()) throw nanobind::python_error();
    memory = static_cast<double*>(PyArray_DATA(reinterpret_cast<PyArrayObject*>(array.ptr())));
    return array;
}

}  // namespace

void import_numpy() {
    if (PyArray_ImportNumPyAPI() < 0) throw nanobind::python_error();
}

bool borrow(nanobind::handle object, std::optional<std::span<const double>>& values) {
    return borrow_as(NPY_DOUBLE, object, values);
}

bool borrow(nanobind::handle object, std::optional<std::span<const Index>>& values) {
    return borrow_as(NPY_INT32, object, values);
}

std::optional<DataView> borrow_data(const std::array<nanobind::handle, 9>& parts) {
    const auto& [P, c, A, b, G, h_l, h_u, x_l, x_u] = parts;
    DataView data;
    const bool plain = borrow_matrix(P, data.P) && borrow_matrix(A, data.A) &&
                       borrow_matrix(G, data.G) && borrow(c, data.c) && borrow(b, data.b) &&
                       borrow(h_l, data.h_l) && borrow(h_u, data.h_u) && borrow(x_l, data.x_l) &&
                       borrow(x_u, data.x_u);
    return plain ? std::optional(data) : std::nullopt;
}

nanobind::object array_of(std::span<const double> values) {
    double* memory;
    const auto array = new_array({std::ssize(values)}, memory);
    std::ranges::copy(values, memory);
    return array;
}

nanobind::object two_rows(double factor, std::span<const double> first,
                          std::span<const double> second) {
    double* memory;
    const auto array = new_array({2, std::ssize(first)}, memory);
    for (const auto row : {first, second}) {
        for (double value : row) *memory++ = factor * value;
    }
    return array;
}

}  // namespace solver_arrow::python
