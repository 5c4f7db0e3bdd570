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

nanobind::object array_of(std::span<const double> values) {
    const npy_intp size = std::ssize(values);
    const auto array = nanobind::steal(PyArray_SimpleNew(1, &size, NPY_DOUBLE));
    if (!array.is_valid()) throw nanobind::python_error();
    void* const memory = PyArray_DATA(reinterpret_cast<PyArrayObject*>(array.ptr()));
    std::ranges::copy(values, static_cast<double*>(memory));
    return array;
}

}  // namespace solver_arrow::python
