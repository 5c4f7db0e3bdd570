#include "batch/batch.hpp"

#include <algorithm>
#include <atomic>
#include <exception>
#include <system_error>
#include <thread>

#include "support/stopwatch.hpp"
#include "support/team.hpp"

namespace solver_arrow {
namespace {

constexpr double kSecondsBetweenPolls = 0.05;
/// Threads take runs of problems, so that they seldom write to the same cache line or page.
constexpr std::size_t kRunsPerThread = 64;

struct Batch {
    const Data& data;
    const Settings& settings;
    std::span<const Index> fixed;
    std::span<const double> values;
    BatchResult& all;
    std::size_t run_length;
    std::atomic<std::size_t> next{0};
    std::atomic<bool> stopped{false};

    /// Takes problems until none is left.
    void work(const std::function<bool()>& interrupted) {
        Solver solver(data, settings);
        std::vector<double> lower = *data.x_l, upper = *data.x_u;
        Stopwatch since_poll;
        const Monitor monitor{.interrupted = [&] {
            since_poll = {};
            if (!stopped && interrupted && interrupted()) stopped = true;
            return stopped.load();
        }};
        for (std::size_t k = 0, end = 0; !stopped; ++k) {
            if (k == end) {
                k = next.fetch_add(run_length);
                end = k + run_length;
            }
            if (k >= all.status.size()) break;
            for (std::size_t i = 0; i < fixed.size(); ++i) {
                lower[fixed[i]] = upper[fixed[i]] = values[k * fixed.size() + i];
            }
            solver.update_from({.x_l = lower, .x_u = upper});
            store(k, solver.solve({}, monitor));
            if (since_poll.seconds() > kSecondsBetweenPolls) monitor.interrupted();
        }
    }

    void store(std::size_t k, const Result& result) {
        for (const auto& [from, to] : {std::pair{&result.x, &all.x},
                                       {&result.y, &all.y},
                                       {&result.z, &all.z},
                                       {&result.z_box, &all.z_box}}) {
            std::ranges::copy(*from, to->values.get() + k * from->size());
        }
        all.status[k] = static_cast<int>(result.status);
        all.iterations[k] = result.info.iterations;
        all.objective[k] = result.info.objective;
    }
};

}  // namespace

BatchResult solve_many(const Data& data, Settings settings, std::span<const Index> fixed,
                       std::span<const double> values, int threads,
                       const std::function<bool()>& interrupted) {
    const std::size_t count = values.size() / fixed.size();
    BatchResult all;
    const auto room_for = [&](const std::optional<std::vector<double>>& like) {
        const std::size_t size = count * like->size();
        return BatchResult::Stacked{size, std::unique_ptr<double[]>(new double[size])};
    };
    all.x = room_for(data.c);
    all.y = room_for(data.b);
    all.z = room_for(data.h_u);
    all.z_box = room_for(data.c);
    all.status.resize(count);
    all.iterations.resize(count);
    all.objective.resize(count);

    settings.threads = 1;
    std::vector<std::exception_ptr> errors(
        std::clamp<std::size_t>(count, 1, std::min(threads, usable_cores())));
    Batch batch{data, settings, fixed, values, all, count / (kRunsPerThread * errors.size()) + 1};
    const auto run = [&](std::size_t thread) {
        try {
            batch.work(thread == 0 ? interrupted : nullptr);
        } catch (...) {
            errors[thread] = std::current_exception();
            batch.stopped = true;
        }
    };
    std::vector<std::thread> workers;
    workers.reserve(errors.size());
    try {
        while (workers.size() + 1 < errors.size()) workers.emplace_back(run, workers.size() + 1);
    } catch (const std::system_error&) {
        // The threads that did start share the work.
    }
    run(0);
    for (std::thread& worker : workers) worker.join();
    for (const std::exception_ptr& error : errors) {
        if (error) std::rethrow_exception(error);
    }
    all.interrupted = batch.stopped;
    return all;
}

}  // namespace solver_arrow
