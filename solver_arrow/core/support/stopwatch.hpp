#pragma once

#include <chrono>

namespace solver_arrow {

class Stopwatch {
public:
    double seconds() const { return std::chrono::duration<double>(Clock::now() - start_).count(); }

private:
    using Clock = std::chrono::steady_clock;
    Clock::time_point start_ = Clock::now();
};

/// Adds its own lifetime to a total.
class ScopedTimer {
public:
    explicit ScopedTimer(double& total) : total_(total) {}
    ScopedTimer(const ScopedTimer&) = delete;
    ~ScopedTimer() { total_ += watch_.seconds(); }

private:
    double& total_;
    Stopwatch watch_;
};

}  // namespace solver_arrow
