#include "support/team.hpp"

#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <condition_variable>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

#include "support/float_mode.hpp"
#include "support/stopwatch.hpp"

namespace solver_arrow {

namespace {

/// -1 where the system does not say.
int current_core() {
#if defined(__linux__)
    return sched_getcpu();
#else
    return -1;
#endif
}

}  // namespace

int usable_cores() {
#if defined(__linux__)
    cpu_set_t allowed;
    if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) return CPU_COUNT(&allowed);
#endif
    return static_cast<int>(std::max(1u, std::thread::hardware_concurrency()));
}

void pause(int turn) {
    if (turn % 256 == 255) std::this_thread::yield();
#if defined(__x86_64__)
    _mm_pause();
#endif
}

struct Team::Crew {
    /// Longer than the serial stretches of an iteration.
    static constexpr double kSecondsAwake = 1e-3;

    alignas(64) std::atomic<int> unclaimed{0};
    int tasks = 0;
    const void* body = nullptr;
    Call call = nullptr;
    std::atomic<int> caller_core{-1};
    std::atomic<bool> dismissed{false};
    alignas(64) std::atomic<int> unfinished{0};

    std::atomic<int> sleepers{0};
    std::mutex mutex;
    std::condition_variable alarm;
    std::vector<std::thread> workers;
    const pid_t process = getpid();

    /// A child process inherits this object, but none of its threads.
    bool forked() const { return getpid() != process; }

    void take_tasks(int thread) {
        for (int left = unclaimed.load(); left > 0;) {
            if (!unclaimed.compare_exchange_weak(left, left - 1)) continue;
            call(body, tasks - left, thread);
            --unfinished;
            left = unclaimed.load();
        }
    }

    void wake() {
        const std::lock_guard lock(mutex);
        alarm.notify_all();
    }

    bool called() const { return unclaimed > 0 || dismissed; }

    /// On a busy machine a worker may land on the caller's core, where it would only be in the way.
    bool crowds_caller() const { return caller_core >= 0 && current_core() == caller_core; }

    void sleep() {
        std::unique_lock lock(mutex);
        ++sleepers;
        if (!called()) alarm.wait(lock);
        --sleepers;
    }

    void await_call() {
        const Stopwatch idle;
        for (int turn = 0; !called(); ++turn) {
            pause(turn);
            if (turn % 64 == 63 && (idle.seconds() > kSecondsAwake || crowds_caller()))
                return sleep();
        }
    }

    void serve(int thread) {
        const FloatMode mode;
        while (!dismissed) {
            if (crowds_caller()) {
                std::this_thread::sleep_for(std::chrono::duration<double>(kSecondsAwake));
            } else {
                take_tasks(thread);
            }
            await_call();
        }
    }
};

Team::Team(int threads) {
    if (threads < 2) return;
    crew_ = std::make_unique<Crew>();
    crew_->workers.reserve(threads);
    try {
        for (int thread = 1; thread < threads; ++thread) {
            crew_->workers.emplace_back(&Crew::serve, crew_.get(), thread);
        }
    } catch (const std::system_error&) {
        // The threads that did start share the work.
    }
}

Team::~Team() {
    if (!crew_) return;
    if (crew_->forked()) {
        static_cast<void>(crew_.release());  // Destroying it would wait for the absent threads.
        return;
    }
    crew_->dismissed = true;
    crew_->wake();
    for (std::thread& worker : crew_->workers) worker.join();
}

void Team::share(int tasks, const void* body, Call call) {
    Crew& crew = *crew_;
    crew.caller_core.store(current_core(), std::memory_order_relaxed);
    crew.tasks = tasks;
    crew.body = body;
    crew.call = call;
    crew.unfinished = tasks;
    crew.unclaimed = tasks - 1;
    if (crew.sleepers > 0 && !crew.forked()) crew.wake();
    call(body, 0, 0);
    --crew.unfinished;
    crew.take_tasks(0);
    for (int turn = 0; crew.unfinished > 0; ++turn) pause(turn);
}

}  // namespace solver_arrow
