#pragma once

#include <memory>

namespace solver_arrow {

/// The number of cores that this process may run on.
int usable_cores();

/// One turn of a busy wait. Gives up the core now and then, in case the awaited thread needs it.
void pause(int turn);

/// The calling thread and some workers, who sleep between solves.
class Team {
public:
    explicit Team(int threads);
    ~Team();

    /// Runs body(task, thread) for each task, starting them in order. The caller is thread 0, and
    /// takes the tasks that no worker has, so a busy or missing worker costs little.
    template <class Body>
    void for_each(int tasks, const Body& body) {
        if (!crew_ || tasks < 2) {
            for (int task = 0; task < tasks; ++task) body(task, 0);
            return;
        }
        share(tasks, &body, [](const void* erased, int task, int thread) {
            (*static_cast<const Body*>(erased))(task, thread);
        });
    }

private:
    using Call = void (*)(const void* body, int task, int thread);
    struct Crew;

    void share(int tasks, const void* body, Call call);

    std::unique_ptr<Crew> crew_;
};

}  // namespace solver_arrow
