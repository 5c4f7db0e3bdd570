// Solves and new values allocate nothing, whatever the instruction set, ordering, start or outcome.
#include <atomic>
#include <cmath>
#include <cstdlib>
#include <iostream>
#include <solver_arrow/solver.hpp>

using namespace solver_arrow;

static std::atomic<long> allocations = 0;

void* operator new(std::size_t bytes, std::align_val_t alignment) {
    ++allocations;
    const auto unit = static_cast<std::size_t>(alignment);
    return std::aligned_alloc(unit, (bytes / unit + 1) * unit);
}
void* operator new(std::size_t bytes) { return operator new(bytes, std::align_val_t{16}); }
void operator delete(void* data) noexcept { std::free(data); }
void operator delete(void* data, std::size_t) noexcept { std::free(data); }
void operator delete(void* data, std::align_val_t) noexcept { std::free(data); }

/// Steers x+ = D x + u, with a dense D and all variables within ±1, against a constant push.
static Data chain(Index size, Index stages, double push) {
    const Index n = 2 * size * stages;
    SparseMatrix P{n, n, {0}, {}, {}}, A{size * stages, n, {0}, {}, {}};
    const auto add = [](SparseMatrix& matrix, Index row, double value) {
        matrix.index.push_back(row);
        matrix.value.push_back(value);
    };
    for (Index col = 0; col < n; ++col) {
        const Index stage = col / (2 * size);
        const bool is_state = col / size % 2 == 1;
        add(P, col, is_state ? 10 : 1);
        add(A, stage * size + col % size, is_state ? -1 : 1);
        for (Index i = 0; is_state && stage + 1 < stages && i < size; ++i) {
            add(A, (stage + 1) * size + i, std::sin(col + 3.0 * i * i) / size);
        }
        P.start.push_back(static_cast<Index>(P.index.size()));
        A.start.push_back(static_cast<Index>(A.index.size()));
    }
    using Vector = std::vector<double>;
    SparseMatrix G = P;
    P = {n, n, {0}, {}, {}};
    for (Index col = 0; col < n; ++col) {
        if (col % size == 1) add(P, col - 1, 0);  // A place for a later value.
        add(P, col, G.value[col]);
        P.start.push_back(static_cast<Index>(P.index.size()));
    }
    return {.P = P,
            .A = A,
            .G = G,
            .c = Vector(n, 0),
            .b = Vector(A.rows, push),
            .h_u = Vector(n, 20),
            .x_l = Vector(n, -1),
            .x_u = Vector(n, 1)};
}

static bool solves_without_allocating(Index size, const Settings& settings, Status expected) {
    const long before_setup = allocations;
    Data data = chain(size, 8, expected == Status::solved ? 1.2 : 5);
    Solver solver(data, settings);
    const std::vector<double> guess(16 * size, 0.5);
    const long before = allocations;
    const Result& result = solver.solve();
    bool right = result.status == expected &&
                 solver.solve(WarmStart::from(result)).status == expected &&
                 solver.solve(WarmStart{guess}).status == expected;
    for (auto* values : {&data.P->value, &data.A->value, &data.G->value, &*data.c}) {
        for (double& value : *values) value += 1e-4;
    }
    solver.update_from(DataView::of(data));
    right &= solver.solve(WarmStart{guess}).status == expected;
    const long count = allocations - before;
    std::cout << name_of(settings.isa) << ", size " << size << ": " << name_of(expected) << ", "
              << count << " allocations\n";
    return right && count == 0 && before > before_setup;
}

/// With two inputs a stage and no limits on the states, those are eliminated until A changes.
static bool eliminates_without_allocating() {
    constexpr Index kSize = 40;
    Data data = chain(kSize, 8, 1.2);
    data.G.reset();
    data.h_u.reset();
    for (Index col = 0; col < data.P->cols; ++col) {
        const double limit = col / kSize % 2 == 1 ? 1e30 : col % kSize < 2 ? 1 : 0;
        (*data.x_l)[col] = -limit;
        (*data.x_u)[col] = limit;
    }
    Settings settings;
    settings.fixed_pattern = true;
    Solver solver(data, settings);
    bool right = solver.structure().ordering.starts_with("states/");
    const long before = allocations;
    for (int step = 0; step < 20; ++step) {
        (step == 3 ? data.A->value : *data.b)[0] += 0.01;
        solver.update_from(DataView::of(data));
        right &= solver.solve(WarmStart::from(solver.solve())).status == Status::solved;
    }
    return right && allocations == before;
}

/// The warm start is the solver's own result, which the solve overwrites before it falls back.
static bool falls_back_without_allocating() {
    Data data = chain(3, 8, 1.2);
    const Point best = Solver(data).solve();
    Settings settings;
    settings.time_limit = 1e-12;
    Solver solver(data, settings);
    const long before = allocations;
    const Result& again = solver.solve(WarmStart::from(solver.solve(WarmStart::from(best))));
    return again.status == Status::time_limit && again.x == best.x && allocations == before;
}

int main() {
    bool passed = eliminates_without_allocating() && falls_back_without_allocating();
    for (Isa isa : available_isas()) {
        for (Ordering ordering : {Ordering::automatic, Ordering::given}) {
            for (Status expected : {Status::solved, Status::primal_infeasible}) {
                Settings settings{{.isa = isa, .ordering = ordering, .threads = 2}};
                settings.fixed_pattern = true;
                for (Index size : {3, 70})
                    passed &= solves_without_allocating(size, settings, expected);
            }
        }
    }
    return passed ? 0 : 1;
}
