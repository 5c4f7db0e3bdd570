#pragma once

#include <nanobind/nanobind.h>

#include <cstring>
#include <optional>
#include <span>
#include <type_traits>

namespace solver_arrow::python {

/// Borrows the memory of a contiguous NumPy vector of exactly this type. That takes a tenth of the
/// time of nanobind's conversion, which would show beside a small solve.
template <class T>
class PlainArray {
public:
    PlainArray() = default;
    PlainArray(const PlainArray&) = delete;
    ~PlainArray() { PyBuffer_Release(&buffer_); }

    /// False if the object is anything but such a vector or None.
    bool borrow(nanobind::handle object) {
        if (object.is_none()) return true;
        // Subclasses, such as masked arrays, may mean something else by their memory.
        if (std::strcmp(Py_TYPE(object.ptr())->tp_name, "numpy.ndarray") != 0) return false;
        if (PyObject_GetBuffer(object.ptr(), &buffer_, PyBUF_C_CONTIGUOUS | PyBUF_FORMAT) != 0) {
            PyErr_Clear();
            return false;
        }
        return buffer_.ndim == 1 &&
               std::strcmp(buffer_.format, std::is_same_v<T, double> ? "d" : "i") == 0 &&
               reinterpret_cast<std::uintptr_t>(buffer_.buf) % alignof(T) == 0;
    }

    std::optional<std::span<const T>> values() const {
        if (!buffer_.obj) return std::nullopt;
        return std::span(static_cast<const T*>(buffer_.buf), buffer_.len / sizeof(T));
    }

private:
    Py_buffer buffer_{};
};

}  // namespace solver_arrow::python
