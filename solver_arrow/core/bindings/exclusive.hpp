#pragma once

#include <nanobind/nanobind.h>

#include <atomic>
#include <mutex>
#include <stdexcept>
#include <thread>

namespace solver_arrow::python {

/// An object that Python threads take turns at, without the GIL.
template <class T>
class Exclusive {
public:
    explicit Exclusive(T object) : object_(std::move(object)) {}

    /// Returns body(object). The body must not touch Python objects unless it takes the GIL.
    template <class Body>
    auto use(Body&& body) {
        if (user_ == std::this_thread::get_id()) {
            throw std::runtime_error("the solver was called from within its own solve");
        }
        const nanobind::gil_scoped_release released;
        const std::lock_guard lock(mutex_);
        const Turn turn(user_);
        return body(object_);
    }

private:
    struct Turn {
        std::atomic<std::thread::id>& user;

        explicit Turn(std::atomic<std::thread::id>& slot) : user(slot) {
            user = std::this_thread::get_id();
        }
        ~Turn() { user = std::thread::id(); }
    };

    T object_;
    std::mutex mutex_;
    std::atomic<std::thread::id> user_;
};

}  // namespace solver_arrow::python
