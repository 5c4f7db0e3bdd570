#include "gram/controller.hpp"

#include <chrono>
#include <utility>

#include "cost/budget.hpp"
#include "gram/gain.hpp"
#include "support/float_mode.hpp"

namespace solver_arrow::gram {
namespace {

enum Part { kP, kC, kA, kB, kG, kHl, kHu, kXl, kXu };

constexpr std::size_t kNever = -1;
constexpr int kPivotsPerUnit = Budget::kSolvesPerUnit * Budget::kPivotsPerSolve;
/// More iterations than this for each row that a working set can hold suggest a cycle.
constexpr int kIterationsPerRow = 6;
/// The offset is formed afresh once this many times its own size has been added to it.
constexpr double kLargestDrift = 1e3;

double now() {
    return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch())
        .count();
}

/// Reading the clock takes as long as a small pivot, so only every few pivots ask it.
bool is_late(const Workspace* work) {
    return work->iterations % Budget::kPivotsPerSolve == 0 &&
           work->iterations >= work->least_iterations && now() >= work->deadline;
}

Problem problem_of(const Parts& parts) {
    const auto& [P, c, A, b, G, h_l, h_u, x_l, x_u] = parts;
    Data data{P, A, G, c.value, b.value, h_l.value, h_u.value, x_l.value, x_u.value};
    Problem problem;
    problem.prepare(data, true);
    problem.exchange(data);
    return problem;
}

std::shared_ptr<Condensed> condense(const Parts& parts, Roles roles, const Settings& settings,
                                    double tolerance) {
    const FloatMode mode;
    return std::make_shared<Condensed>(problem_of(parts), std::move(roles), settings, tolerance);
}

/// Points each array of the workspace at its part of two flat ones.
void lay_out(Workspace& work, const Tables& tables, const Kernel& kernel, Buffer& reals,
             std::vector<short>& shorts) {
    const int ROWS = tables.rows, VARIABLES = tables.variables, INPUTS = tables.inputs;
    const int STATES = tables.states, CAPACITY = kernel.padded(tables.capacity);
    const int TRIANGLE = CAPACITY * (CAPACITY + kernel.lanes) / 2;
    const auto lay = [&](auto& storage) {
        using Entry = std::remove_reference_t<decltype(storage)>::value_type;
        std::vector<std::pair<Entry**, int>> arrays;
        int total = 0;
        const auto note = [&]<class T>(T*& array, int size) {
            if constexpr (std::is_same_v<T, Entry>)
                arrays.emplace_back(&array, std::exchange(total, total + kernel.padded(size)));
        };
#define ARRAY(type, name, size) note(work.name, size)
#define SCALAR(type, name)
#include "../../_embedded/workspace.h"
#undef ARRAY
#undef SCALAR
        storage.resize(total);
        for (const auto& [array, start] : arrays) *array = storage.data() + start;
    };
    lay(reals);
    lay(shorts);
}

}  // namespace

Controller::Controller(ParametricQp& qp, Roles roles, const Settings& settings, double tolerance,
                       int capacity)
    : qp_(qp), ready_at_(kNever) {
    const Stopwatch watch;
    condensed_ = condense(qp.parts(), std::move(roles), settings, tolerance);
    take_step_ = condensed_->kernel.take_step;
    tables_ = condensed_->tables;
    tables_.capacity = std::min(tables_.capacity, capacity);
    lay_out(work_, tables_, condensed_->kernel, reals_, shorts_);
    work_.max_iterations = int(std::min(kIterationsPerRow * (tables_.capacity + 10.0),
                                        double(settings.max_iter) * kPivotsPerUnit));
    work_.shifts = 1;
    if (std::isfinite(settings.time_limit)) work_.is_late = is_late;

    const Problem& problem = condensed_->qp;
    for (Index j : condensed_->roles.inputs)
        input_rows_.push_back(condensed_->limits.of_variable[j]);
    if (std::ranges::min(input_rows_) < 0) input_rows_.clear();
    for (std::size_t part = 0; part < revisions_.size(); ++part)
        revisions_[part] = qp.part_revision(part);
    cost_ = problem.c;
    changes_.resize(problem.n());
    changed_.resize(problem.n());
    wanted_.resize(condensed_->limits.size());
    take_cost(problem.c, true);
    take_limits(qp.parts());
    setup_time_ = watch.seconds();
}

bool Controller::is_outdated() {
    take_vectors();
    return is_outdated_;
}

bool Controller::get_ready(int start) {
    if (work_.is_late) {
        work_.deadline = now() + condensed_->settings.time_limit;
        // Warm steps go on from each other, so a loop whose steps are all late still gets ahead.
        // These pivots cost about one factorisation of the working set and one solve.
        work_.least_iterations = start == COLD ? 0 : Budget::kPivotsPerSolve + work_.count / 4;
    }
    work_.iterations = 0;
    if (is_outdated() || !condensed_->leaves_idle_inputs_alone(work_.offset)) return false;
    if (!work_.is_late) ready_at_ = qp_.revision();
    return true;
}

std::optional<Status> Controller::stop() const {
    if (work_.is_late && now() >= work_.deadline) return Status::time_limit;
    if (work() >= condensed_->settings.max_iter) return Status::max_iter;
    return std::nullopt;
}

void Controller::take_vectors() {
    const auto is_new = [&](Part part) {
        const std::size_t latest = qp_.part_revision(part);
        return std::exchange(revisions_[part], latest) != latest;
    };
    is_outdated_ = is_outdated_ || is_new(kP) || is_new(kA) || is_new(kG);
    if (is_outdated_) return;
    const bool has_c = is_new(kC), has_b = is_new(kB);
    const bool has_sides =
        int(is_new(kHl)) | int(is_new(kHu)) | int(is_new(kXl)) | int(is_new(kXu));
    if (!has_c && !has_b && !has_sides) return;
    const Parts& parts = qp_.parts();
    vectors_.reset();
    is_outdated_ = ((has_c || has_b) && !take_cost(parts[kC].value, has_b)) ||
                   (has_sides && !take_limits(parts));
}

/// A reference that moves through the horizon changes few entries, and each has its row in a table.
bool Controller::take_cost(const std::vector<double>& c, bool afresh) {
    Condensed& own = *condensed_;
    for (Index j : own.roles.slacks) {
        if (c[j] != cost_[j]) return false;
    }
    int count = 0;
    for (std::size_t j = 0; j < c.size(); ++j) {
        if (c[j] == cost_[j]) continue;
        changed_[count] = short(j);
        changes_[count] = c[j] - std::exchange(cost_[j], c[j]);
        drift_ += std::abs(changes_[count++]) * own.reach[j];
    }
    if (!(drift_ <= kLargestDrift * least_limit_)) {
        double size = 0;
        for (std::size_t j = 0; j < c.size(); ++j) size += std::abs(c[j]) * own.reach[j];
        afresh |= !(drift_ <= kLargestDrift * size);
    }
    // A sweep takes about as long for each entry of the law as a product does for twenty.
    afresh |= std::size_t(count) * tables_.rows > 20 * (own.feedback.entries() + 4 * c.size());
    if (afresh) {
        own.find_offset(c, qp_.parts()[kB].value, work_.offset);
        drift_ = 0;
    } else {
        own.kernel.subtract_rows(work_.offset, work_.offset, own.response.data(), tables_.rows,
                                 changed_.data(), changes_.data(), count);
    }
    return true;
}

bool Controller::take_limits(const Parts& parts) {
    const double *h_l = parts[kHl].value.data(), *h_u = parts[kHu].value.data();
    const double *x_l = parts[kXl].value.data(), *x_u = parts[kXu].value.data();
    if (!condensed_->find_limits({h_l, h_u, x_l, x_u}, work_.lower, work_.upper)) return false;
    condensed_->kernel.take_limits(&tables_, &work_);
    for (int i = 0; i < tables_.inputs; ++i) {
        const Index j = condensed_->roles.inputs[i], rate = condensed_->roles.first_rates[i];
        const double limits[] = {x_l[j], x_u[j], rate < 0 ? -kInfinity : h_l[rate],
                                 rate < 0 ? kInfinity : h_u[rate]};
        std::ranges::copy(limits, work_.input_limits + 4 * i);
    }
    least_limit_ = kInfinity;
    for (int row = 0; row < tables_.rows; ++row) {
        for (double limit : {work_.lower[row], work_.upper[row]}) {
            if (limit != 0) least_limit_ = std::min(least_limit_, std::abs(limit));
        }
    }
    if (least_limit_ == kInfinity) least_limit_ = 0;
    return true;
}

bool Controller::guess(const WarmStart& start) {
    const Limits& limits = condensed_->limits;
    condensed_->qp.check(start);
    work_.iterations = 0;
    if (is_outdated()) return false;
    const bool has_multipliers = start.z_box && (start.z || condensed_->qp.m() == 0);
    int count = 0;
    for (int row = 0; row < limits.size(); ++row) {
        const Limit& limit = limits.list[row];
        const double unit = tables_.unit[row], lower = work_.lower[row], upper = work_.upper[row];
        const double value = limits.terms.dot(row, start.x.data()) / unit;
        const double near = tables_.tolerance * (1 / unit + std::abs(value));
        double push = 0;  // Positive at the upper limit.
        if (!has_multipliers) {
            push = value >= upper - near ? 1 : value <= lower + near ? -1 : 0;
        } else {
            if (limit.variable >= 0) push = (*start.z_box)[limit.variable];
            for (Index i : {limit.lower_row, limit.upper_row}) push += i < 0 ? 0 : (*start.z)[i];
            // An interior point presses a little on every limit.
            if (std::abs(push) * unit < (push > 0 ? upper - value : value - lower)) push = 0;
        }
        const bool is_beyond = limit.slack >= 0 && violation(value, lower, upper) > near;
        wanted_[row] = short(((push > 0) - (push < 0)) * (is_beyond ? BEYOND : AT));
        count += push != 0;
    }
    note_changes();
    return count <= tables_.capacity || tables_.capacity == condensed_->tables.capacity;
}

int Controller::guess(const Plan& plan, bool shifted) {
    if (plan.step == steps_) return shifted ? FOLLOWING : KEPT;
    if (is_outdated()) return COLD;
    std::ranges::fill(wanted_, WITHIN);
    for (const auto& [row, state, multiplier] : plan.active) {
        if (!shifted || tables_.later[row] == row) wanted_[row] = short(state);
        if (shifted && tables_.earlier[row] >= 0) wanted_[tables_.earlier[row]] = short(state);
    }
    note_changes();
    return GUESSED;
}

void Controller::note_changes() {
    work_.changes = 0;
    for (int row = 0; row < std::ssize(wanted_); ++row) {
        if (wanted_[row] != work_.state[row])
            condensed_->kernel.note_change(&work_, row, wanted_[row]);
    }
}

std::optional<std::vector<double>> Controller::gain(const Plan& plan) {
    if (plan.step != steps_ || !has_data_of(plan)) return std::nullopt;
    return regular_gain(condensed_->kernel, tables_, work_);
}

int Controller::work() const { return (work_.iterations + kPivotsPerUnit - 1) / kPivotsPerUnit; }

Plan Controller::plan(const double* u, Status status) {
    if (!vectors_) {
        const auto& [P, c, A, b, G, h_l, h_u, x_l, x_u] = qp_.parts();
        vectors_ = std::make_shared<Data>(
            Data{{}, {}, {}, c.value, b.value, h_l.value, h_u.value, x_l.value, x_u.value});
    }
    const double* theta = work_.theta;
    Plan plan;
    plan.condensed = condensed_;
    plan.vectors = vectors_;
    plan.theta.assign(theta, theta + tables_.states + tables_.inputs);
    plan.status = status;
    plan.step = steps_;
    plan.active.reserve(work_.count);
    for (int k = 0; k < work_.count; ++k) {
        const int row = work_.row[k];
        plan.active.push_back({row, work_.state[row], work_.multiplier[k] / tables_.unit[row]});
    }
    const std::size_t known = status == Status::solved ? input_rows_.size() : 0;
    plan.inputs.resize(std::max<std::size_t>(known, tables_.inputs));
    write_inputs(u, plan.inputs);
    plan.info.finished_exactly = status == Status::solved;
    plan.info.setup_time = setup_time_;
    plan.info.pivots = work_.iterations;
    plan.info.work = std::max(work(), 1);
    return plan;
}

void Controller::write_inputs(const double* u, std::vector<double>& inputs) const {
    std::copy_n(u, tables_.inputs, inputs.begin());
    const double* values = work_.count > 0 ? work_.value : work_.relaxed;
    for (std::size_t k = tables_.inputs; k < inputs.size(); ++k) {
        const Index row = input_rows_[k], j = condensed_->roles.inputs[k];
        const double lower = (*vectors_->x_l)[j], upper = (*vectors_->x_u)[j];
        const double free = std::clamp(values[row] * tables_.unit[row], lower, upper);
        const int state = work_.state[row];
        inputs[k] = row < tables_.inputs ? u[row] : state > 0 ? upper : state < 0 ? lower : free;
    }
}

}  // namespace solver_arrow::gram
