#pragma once

#include <nanobind/nanobind.h>

#include <stdexcept>
#include <vector>

namespace solver_arrow::python {

/// Makes instances of a dataclass with slots, without running its __init__ in the interpreter.
class Record {
public:
    Record() = default;
    /// The class is kept for good, since a destructor would run after the interpreter has ended.
    explicit Record(nanobind::handle type)
        : type_(reinterpret_cast<PyTypeObject*>(type.inc_ref().ptr())) {
        for (nanobind::handle name : type.attr("__slots__"))
            slots_.push_back(nanobind::getattr(type, name).release().ptr());
    }

    template <class... Fields>
    nanobind::object operator()(const Fields&... fields) const {
        if (sizeof...(fields) != slots_.size()) throw std::logic_error("a record has other fields");
        const auto record = nanobind::steal(type_->tp_alloc(type_, 0));
        if (!record.is_valid()) throw nanobind::python_error();
        auto slot = slots_.begin();
        const auto set = [&](const nanobind::object& value) {
            Py_TYPE(*slot)->tp_descr_set(*slot, record.ptr(), value.ptr());
            ++slot;
        };
        (set(nanobind::cast(fields)), ...);
        return record;
    }

private:
    PyTypeObject* type_ = nullptr;
    std::vector<PyObject*> slots_;
};

}  // namespace solver_arrow::python
