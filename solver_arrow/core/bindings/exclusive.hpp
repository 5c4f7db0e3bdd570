#pragma once

#include <nanobind/nanobind.h>

#include <atomic>
#include <mutex>
#include <optional>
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
        refuse_reentry();
        const nanobind::gil_scoped_release released;
        const std::lock_guard lock(mutex_);
        const Turn turn(user_);
        return body(object_);
    }

    /// Returns convert(body(object)). That runs with the GIL, and before the next thread's turn.
    template <class Body, class Convert>
    auto use(Body&& body, Convert&& convert) {
        refuse_reentry();
        std::optional<nanobind::gil_scoped_release> released(std::in_place);
        const std::lock_guard lock(mutex_);
        const Turn turn(user_);
        const auto& outcome = body(object_);
        released.reset();
        return convert(outcome);
    }

private:
    void refuse_reentry() const {
        if (user_ == std::this_thread::get_id()) {
            throw std::runtime_error("the solver was called from within its own solve");
        }
    }

    struct Turn {
        std::atomic<std::thread::id>& user;

        explicit Turn(std::atomic<std::thread::id>& slot) : user(slot) {
            user.store(std::this_thread::get_id(), std::memory_order_relaxed);
        }
        ~Turn() { user.store({}, std::memory_order_relaxed); }
    };

    T object_;
    std::mutex mutex_;
    std::atomic<std::thread::id> user_;
};

}  // namespace solver_arrow::python
