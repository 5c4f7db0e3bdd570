// solver_arrow_stages.h on random stages. The optimality conditions are worked out here from the
// dense blocks. The costs are strictly convex, so only the one solution meets them.
#include <solver_arrow_stages.h>

#include <algorithm>
#include <array>
#include <cfloat>
#include <cmath>
#include <cstdio>
#include <cstring>
#include <random>
#include <vector>

namespace {

using Vector = std::vector<double>;
constexpr auto X = SOLVER_ARROW_STATES, U = SOLVER_ARROW_INPUTS, ROWS = SOLVER_ARROW_ROWS,
               RATES = SOLVER_ARROW_RATES, SLACKS = SOLVER_ARROW_SLACKS;
constexpr std::array kParts{X, U, ROWS, RATES, SLACKS};

int failures, active_limits, used_slacks;
std::mt19937 random_bits(1);

void check(bool holds, int line) {
    if (!holds) std::printf("line %d failed; last error: %s\n", line, solver_arrow_last_error());
    failures += !holds;
}
#define CHECK(condition) check(condition, __LINE__)

bool refused(solver_arrow_error error, const char* words) {
    return error == SOLVER_ARROW_BAD_INPUT && std::strstr(solver_arrow_last_error(), words);
}

int below(int count) { return static_cast<int>(random_bits() % count); }

Vector noise(int size) {
    Vector values(size);
    for (double& value : values) value = below(2001) / 1000.0 - 1;
    return values;
}

Vector positive_definite(int n) {
    Vector matrix = noise(n * n);
    for (int j = 0; j < n; ++j) {
        for (int i = 0; i < j; ++i) matrix[i + j * n] = matrix[j + i * n];
        matrix[j + j * n] = 8;
    }
    return matrix;
}

/// y += sign M x, or with the transpose of M.
void add(Vector& y, const Vector& M, const Vector& x, bool transposed = false, double sign = 1) {
    for (std::size_t i = 0; i < y.size(); ++i) {
        for (std::size_t j = 0; j < x.size(); ++j) {
            y[i] += sign * M[transposed ? j + i * x.size() : i + j * y.size()] * x[j];
        }
    }
}

bool near(const Vector& a, const Vector& b) {
    return std::ranges::equal(a, b, [](double p, double q) { return std::abs(p - q) < 1e-6; });
}

struct Stage {
    std::array<int, 5> size{};
    std::vector<solver_arrow_soft_limit> soft;
    Vector A, B, d, Q, S, R, q, r, R_du, l1, l2, C, D;
    std::array<Vector, 5> lower, upper;
    std::array<Vector, 5> value, at_lower, at_upper;
    Vector y;
};
using Stages = std::vector<Stage>;

Stages random_sizes() {
    Stages stages(1 + below(6));
    for (std::size_t k = 0; k < stages.size(); ++k) {
        auto& size = stages[k].size;
        size = {k ? below(5) : 1 + below(4), below(4), below(3), 0, below(4)};
        if (below(2)) size[RATES] = size[U] = k ? stages[k - 1].size[U] : size[U];
        const auto slack = [&] { return below(size[SLACKS] + 1) - 1; };
        for (const auto part : {X, U, ROWS, RATES}) {
            for (int i = 0; i < size[part]; ++i) {
                if (below(2)) stages[k].soft.push_back({part, i, slack(), slack()});
            }
        }
    }
    return stages;
}

solver_arrow_stages* create(const Stages& stages) {
    std::vector<solver_arrow_stage> sizes;
    for (const Stage& s : stages) {
        sizes.push_back({s.size[X], s.size[U], s.size[ROWS], s.size[SLACKS], s.size[RATES] > 0,
                         static_cast<int>(s.soft.size()), s.soft.data()});
    }
    solver_arrow_stages* qp;
    CHECK(!solver_arrow_stages_create(&qp, static_cast<int>(sizes.size()) - 1, sizes.data()));
    return qp;
}

/// The limits lie around a random trajectory, so that there is a plan.
void set_random_data(solver_arrow_stages* qp, Stages& stages, const Vector& u_prev) {
    Vector x = noise(stages[0].size[X]), before = u_prev;
    const Vector x0 = x;
    for (int k = 0; k < std::ssize(stages); ++k) {
        Stage& s = stages[k];
        const auto [nx, nu, rows, rates, ns] = s.size;
        const int next = k + 1 < std::ssize(stages) ? stages[k + 1].size[X] : 0;
        s.A = noise(next * nx), s.B = noise(next * nu), s.d = noise(next);
        s.Q = positive_definite(nx), s.S = noise(nx * nu), s.R = positive_definite(nu);
        s.q = noise(nx), s.r = noise(nu), s.R_du = positive_definite(rates);
        s.l1 = Vector(ns, below(2)), s.l2 = Vector(ns, 1 + below(9));
        s.C = noise(rows * nx), s.D = noise(rows * nu);

        std::array<Vector, 5> centre{x, noise(nu), Vector(rows), Vector(rates), Vector(ns)};
        add(centre[ROWS], s.C, x), add(centre[ROWS], s.D, centre[U]);
        for (int i = 0; i < rates; ++i) centre[RATES][i] = centre[U][i] - before[i];
        for (const auto part : kParts) {
            s.lower[part] = s.upper[part] = centre[part];
            for (double& side : s.lower[part]) side -= below(4) ? 0.1 + below(5) / 10.0 : 1e20;
            for (double& side : s.upper[part]) side += below(4) ? 0.1 + below(5) / 10.0 : INFINITY;
            CHECK(!solver_arrow_stages_set_limits(qp, k, part, s.lower[part].data(),
                                                  s.upper[part].data()));
        }
        if (k + 1 < std::ssize(stages)) {
            CHECK(!solver_arrow_stages_set_dynamics(qp, k, s.A.data(), s.B.data(), s.d.data()));
        }
        CHECK(!solver_arrow_stages_set_rate_cost(qp, k, s.R_du.data()));
        CHECK(!solver_arrow_stages_set_cost(qp, k, s.Q.data(), s.S.data(), s.R.data(), nullptr,
                                            nullptr));
        CHECK(!solver_arrow_stages_set_cost(qp, k, nullptr, nullptr, nullptr, s.q.data(),
                                            s.r.data()));
        CHECK(!solver_arrow_stages_set_slack_cost(qp, k, s.l1.data(), s.l2.data()));
        CHECK(!solver_arrow_stages_set_rows(qp, k, s.C.data(), s.D.data()));
        Vector following = s.d;
        add(following, s.A, x), add(following, s.B, centre[U]);
        x = following, before = centre[U];
    }
    stages[0].lower[X] = stages[0].upper[X] = x0;
    CHECK(!solver_arrow_stages_set_initial(qp, x0.data(), u_prev.data()));
}

void read_plan(const solver_arrow_stages* qp, Stages& stages) {
    for (int k = 0; k < std::ssize(stages); ++k) {
        Stage& s = stages[k];
        for (const auto part : kParts) {
            s.value[part] = s.at_lower[part] = s.at_upper[part] = Vector(s.size[part]);
            CHECK(!solver_arrow_stages_get(qp, k, part, s.value[part].data()));
            CHECK(!solver_arrow_stages_get_multipliers(qp, k, part, s.at_lower[part].data(),
                                                       s.at_upper[part].data()));
        }
        s.y.resize(s.d.size());
        if (k + 1 < std::ssize(stages)) CHECK(!solver_arrow_stages_get_costates(qp, k, s.y.data()));
    }
}

Vector net_multipliers(const Stage& s, solver_arrow_part part) {
    Vector net = s.at_upper[part];
    for (int i = 0; i < s.size[part]; ++i) net[i] -= s.at_lower[part][i];
    return net;
}

void check_limits_and_slacks(const Stage& s) {
    std::array<Vector, 5> lower = s.lower, upper = s.upper;
    Vector gradient = net_multipliers(s, SLACKS);
    for (const auto& [part, i, under, over] : s.soft) {
        if (under >= 0)
            lower[part][i] -= s.value[SLACKS][under], gradient[under] -= s.at_lower[part][i];
        if (over >= 0)
            upper[part][i] += s.value[SLACKS][over], gradient[over] -= s.at_upper[part][i];
    }
    for (int i = 0; i < s.size[SLACKS]; ++i) {
        CHECK(std::abs(gradient[i] + s.l1[i] + s.l2[i] * s.value[SLACKS][i]) < 1e-6);
        used_slacks += s.value[SLACKS][i] > 1e-3;
    }
    for (const auto part : kParts) {
        for (int i = 0; i < s.size[part]; ++i) {
            CHECK(std::abs(std::min(s.value[part][i] - lower[part][i], s.at_lower[part][i])) <
                  1e-6);
            CHECK(std::abs(std::min(upper[part][i] - s.value[part][i], s.at_upper[part][i])) <
                  1e-6);
            active_limits += s.at_lower[part][i] + s.at_upper[part][i] > 1e-3;
        }
    }
}

void check_optimality(const Stages& stages, const Vector& u_prev) {
    for (std::size_t k = 0; k < stages.size(); ++k) {
        const Stage& s = stages[k];
        const Vector &x = s.value[X], &u = s.value[U];
        check_limits_and_slacks(s);
        Vector rows(s.size[ROWS]), next = s.d;
        add(rows, s.C, x), add(rows, s.D, u);
        CHECK(near(rows, s.value[ROWS]));
        add(next, s.A, x), add(next, s.B, u);
        if (k + 1 < stages.size()) CHECK(near(next, stages[k + 1].value[X]));
        for (int i = 0; i < s.size[RATES]; ++i) {
            CHECK(near({u[i] - (k ? stages[k - 1].value[U] : u_prev)[i]}, {s.value[RATES][i]}));
        }

        Vector in_x = net_multipliers(s, X), in_u = net_multipliers(s, U);
        add(in_x, s.Q, x), add(in_x, s.S, u), add(in_x, s.q, {1});
        add(in_x, s.A, s.y, true), add(in_x, s.C, net_multipliers(s, ROWS), true);
        CHECK(near(in_x, k ? stages[k - 1].y : Vector(x.size())));
        add(in_u, s.R, u), add(in_u, s.S, x, true), add(in_u, s.r, {1});
        add(in_u, s.B, s.y, true), add(in_u, s.D, net_multipliers(s, ROWS), true);
        for (std::size_t j = k; j < std::min(k + 2, stages.size()); ++j) {
            if (stages[j].size[RATES] == 0) continue;
            const double sign = j == k ? 1 : -1;
            add(in_u, stages[j].R_du, stages[j].value[RATES], false, sign);
            add(in_u, net_multipliers(stages[j], RATES), {sign});
        }
        CHECK(near(in_u, Vector(u.size())));
    }
}

void check_shift(solver_arrow_stages* qp, const Stages& before) {
    Stages after = before;
    CHECK(!solver_arrow_stages_shift(qp));
    read_plan(qp, after);
    for (std::size_t k = 0; k < before.size(); ++k) {
        for (const auto part : {X, U, SLACKS}) {
            const bool moves =
                k + 1 < before.size() && before[k + 1].size[part] == before[k].size[part];
            CHECK(after[k].value[part] == before[k + moves].value[part]);
            CHECK(near(net_multipliers(after[k], part), net_multipliers(before[k + moves], part)));
        }
    }
}

void random_problems() {
    for (int trial = 0; trial < 150; ++trial) {
        Stages stages = random_sizes();
        solver_arrow_stages* const qp = create(stages);
        for (int round = 0; round < 4; ++round) {
            const Vector u_prev = noise(stages[0].size[RATES]);
            set_random_data(qp, stages, u_prev);
            // A second set-up must find the blocks that went into the first solver.
            if (round % 2 == 0) CHECK(!solver_arrow_stages_setup(qp, nullptr));
            solver_arrow_result result;
            CHECK(!solver_arrow_stages_solve(qp, round, &result));
            CHECK(result.status == SOLVER_ARROW_SOLVED);
            read_plan(qp, stages);
            check_optimality(stages, u_prev);
            check_shift(qp, stages);
        }
        solver_arrow_stages_free(qp);
    }
    CHECK(active_limits > 1000 && used_slacks > 100);
}

void bad_sizes() {
    solver_arrow_stages* qp;
    const auto made = [&](solver_arrow_stage second) {
        const solver_arrow_stage stages[] = {{.states = 1, .inputs = 1}, second};
        return solver_arrow_stages_create(&qp, 1, stages);
    };
    const auto softened = [&](std::vector<solver_arrow_soft_limit> soft) {
        return made(
            {.states = 2, .slacks = 1, .soft_count = int(soft.size()), .soft = soft.data()});
    };
    CHECK(refused(made({.states = -1}), "stage 1: states is -1") && !qp);
    CHECK(refused(made({.states = 1 << 20}), "32 bits"));
    CHECK(refused(made({.inputs = 2, .has_rates = 1}), "as many inputs"));
    CHECK(refused(made({.soft_count = 1}), "soft is NULL"));
    CHECK(refused(softened({{X, 2, 0, 0}}), "index 2, but there are 2 states"));
    CHECK(refused(softened({{X, 0, 0, 1}}), "slack 1, but there are 1"));
    CHECK(refused(softened({{SLACKS, 0, 0, 0}}), "must be on states"));
    CHECK(refused(softened({{X, 1, 0, 0}, {X, 1, 0, 0}}), "states[1] a second time"));
    const solver_arrow_stage empty{};
    CHECK(refused(solver_arrow_stages_create(&qp, 0, &empty), "no variables"));
    CHECK(refused(solver_arrow_stages_create(&qp, -1, &empty), "horizon is -1"));
    CHECK(refused(solver_arrow_stages_create(&qp, 0, nullptr), "stages is NULL"));
    CHECK(refused(solver_arrow_stages_shift(nullptr), "qp is NULL"));
}

/// x_1 = x_0 + (u, u) from (1, 1), with unit weights: u = −2/3, unless its limit is in the way.
void bad_data_and_guesses() {
    const solver_arrow_stage stages[] = {{.states = 2, .inputs = 1}, {.states = 2}};
    const double eye[] = {1, 0, 0, 1}, ones[] = {1, 1}, broken[] = {5, NAN, 5, 5};
    const double skew[] = {1, 2, 0, 1}, least = -0.5, two[] = {2, 2};
    solver_arrow_stages* qp;
    solver_arrow_result result;
    CHECK(!solver_arrow_stages_create(&qp, 1, stages));
    CHECK(!solver_arrow_stages_set_dynamics(qp, 0, eye, ones, nullptr));
    for (int k : {0, 1})
        CHECK(!solver_arrow_stages_set_cost(qp, k, eye, nullptr, ones, nullptr, nullptr));
    CHECK(!solver_arrow_stages_set_initial(qp, ones, nullptr));
    CHECK(!solver_arrow_stages_set_limits(qp, 0, U, &least, ones));
    CHECK(refused(solver_arrow_stages_solve(qp, 0, &result), "solver_arrow_stages_setup"));
    CHECK(!solver_arrow_stages_setup(qp, nullptr));

    CHECK(refused(solver_arrow_stages_set_dynamics(qp, 0, skew, broken, two), "0: B[1, 0] is NaN"));
    const double huge[] = {DBL_MAX, -INFINITY};
    CHECK(refused(solver_arrow_stages_set_dynamics(qp, 0, 0, 0, huge), "d[1] is infinite"));
    CHECK(refused(solver_arrow_stages_set_dynamics(qp, 1, eye, ones, ones), "no dynamics"));
    CHECK(refused(solver_arrow_stages_set_rows(qp, 2, eye, ones), "no stage 2"));
    CHECK(refused(solver_arrow_stages_set_cost(qp, 1, skew, 0, 0, two, 0), "Q is not symmetric"));
    CHECK(refused(solver_arrow_stages_set_rate_cost(qp, 0, ones), "has_rates"));
    CHECK(
        refused(solver_arrow_stages_set_limits(qp, 0, U, two, nullptr), "inputs[0], from 2 to 1"));
    CHECK(
        refused(solver_arrow_stages_set_limits(qp, 1, X, broken, nullptr), "states[1], from nan"));
    CHECK(refused(solver_arrow_stages_set_initial(qp, broken, nullptr), "x0[1] is NaN"));
    CHECK(refused(solver_arrow_stages_get(qp, 0, solver_arrow_part(7), nullptr), "no part 7"));
    CHECK(refused(solver_arrow_stages_get(qp, 0, X, nullptr), "values is NULL"));
    CHECK(refused(solver_arrow_stages_guess(qp, 0, ROWS, ones), "cannot be guessed"));
    solver_arrow_settings settings = solver_arrow_default_settings();
    settings.max_iter = 0;
    CHECK(refused(solver_arrow_stages_setup(qp, &settings), "max_iter"));

    const auto pivots_to_the_answer = [&] {
        double u = 0;
        solver_arrow_effort effort;
        CHECK(!solver_arrow_stages_solve(qp, 1, &result) && !solver_arrow_stages_get(qp, 0, U, &u));
        CHECK(near({u}, {least}) && !solver_arrow_stages_last_effort(qp, &effort));
        return effort.pivots + std::max(result.factorizations - 1, 0);
    };
    CHECK(!solver_arrow_stages_guess(qp, 0, U, &least));
    CHECK(pivots_to_the_answer() == 0);
    const double zero = 0;
    CHECK(!solver_arrow_stages_guess_multipliers(qp, 0, U, &zero, ones));
    CHECK(pivots_to_the_answer() > 0);

    CHECK(!solver_arrow_stages_set_limits(qp, 1, X, nullptr, std::array{0.0, 0.0}.data()));
    CHECK(!solver_arrow_stages_solve(qp, 1, &result));
    CHECK(result.status == SOLVER_ARROW_PRIMAL_INFEASIBLE && result.certificate.y);
    solver_arrow_stages_free(qp);
}

/// Each input is pulled against its limit at one stage, which comes nearer or stays.
void advance_follows_the_active_limit() {
    constexpr int kHorizon = 12;
    const std::vector<solver_arrow_stage> stages(kHorizon + 1, {.inputs = 1});
    const double one = 1;
    solver_arrow_stages* qp;
    CHECK(!solver_arrow_stages_create(&qp, kHorizon, stages.data()));
    const auto solve_and_advance = [&](int pulled) {
        for (int k = 0; k <= kHorizon; ++k) {
            const double r = k == pulled ? -2 : 0;
            CHECK(!solver_arrow_stages_set_cost(qp, k, nullptr, nullptr, &one, nullptr, &r));
            CHECK(!solver_arrow_stages_set_limits(qp, k, U, nullptr, &one));
        }
        solver_arrow_result result;
        CHECK(!solver_arrow_stages_setup(qp, nullptr) &&
              !solver_arrow_stages_solve(qp, 1, &result));
        CHECK(!solver_arrow_stages_advance(qp));
        double upper = 0;
        int guessed = -1;
        while (upper == 0 && ++guessed <= kHorizon) {
            CHECK(!solver_arrow_stages_get_multipliers(qp, guessed, U, nullptr, &upper));
        }
        return guessed;
    };
    for (const auto& [pulled, guessed] :
         {std::pair{9, 8}, {8, 7}, {8, 8}, {8, 8}, {7, 6}, {6, 5}}) {
        CHECK(solve_and_advance(pulled) == guessed);
    }
    solver_arrow_stages_free(qp);
}

}  // namespace

int main() {
    random_problems();
    advance_follows_the_active_limit();
    bad_sizes();
    bad_data_and_guesses();
    return failures != 0;
}
