#include "states/without_states.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <tuple>

#include "problem/matrix_input.hpp"
#include "solve/watch.hpp"
#include "states/choice.hpp"

namespace solver_arrow {
namespace {

/// An exact finish leaves far less than the tolerance, unless the elimination has lost digits.
constexpr double kClearPass = 1e-2;
/// What rounding leaves of x_p, as a share of its largest entry.
constexpr double kBlur = 0x1p-46;

template <class From, class To>
void gather(const From& from, const std::vector<Index>& places, To* to) {
    for (Index i : places) *to++ = from[i];
}

template <class From, class To>
void scatter(const From* from, const std::vector<Index>& places, To& to) {
    for (Index i : places) to[i] = *from++;
}

}  // namespace

std::unique_ptr<WithoutStates> WithoutStates::if_cheaper(const Problem& qp,
                                                         const Settings& settings,
                                                         const KktSystem::Prices& direct) {
    SparseMatrix rows;
    std::vector<Level> levels = choose_states(qp, direct, rows);
    if (levels.empty()) return nullptr;
    auto made = std::make_unique<WithoutStates>(qp, settings, std::move(levels), rows);
    const Problem& smaller = made->smaller_;
    const auto is_finite = [](Problem::Layer layer) { return all_finite(layer.matrix->value); };
    if (smaller.n() == 0 || !std::ranges::all_of(smaller.stacked(), is_finite)) return nullptr;
    try {
        made->method_.emplace(smaller, settings);
    } catch (const MemoryLimitError&) {
        return nullptr;
    }
    return is_worthwhile(qp, made->sweeps_.levels(), made->method_->prices(), direct)
               ? std::move(made)
               : nullptr;
}

WithoutStates::WithoutStates(const Problem& qp, const Settings& settings, std::vector<Level> levels,
                             const SparseMatrix& rows)
    : problem_(qp),
      settings_(settings),
      sweeps_(std::move(levels), rows, settings.isa),
      origins_(qp, sweeps_.levels()),
      may_be_bounded_(qp.n(), true),
      must_be_bounded_(qp.n()),
      smaller_(smaller_problem(qp, origins_, sweeps_)),
      judge_(qp, settings.isa),
      result_{qp.zero_point(), Status::numerical_error, {}, qp.zero_point()},
      given_(smaller_.zero_point()),
      found_(given_),
      offset_(qp.zero_point()),
      gradient_(qp.n()),
      cost_(qp.n()),
      row_sides_(smaller_.m()),
      variable_sides_(smaller_.n()) {
    for (const Level& level : sweeps_.levels()) {
        for (Index j : level.states) may_be_bounded_[j] = must_be_bounded_[j] = is_bounded(qp, j);
    }
    reach_.resize(smaller_.m());
    blurred_rows_.reserve(smaller_.m());
    for (std::size_t k = 0; k < smaller_.G.index.size(); ++k) {
        double& reach = reach_[smaller_.G.index[k]];
        reach = std::max(reach, std::abs(smaller_.G.value[k]));
    }
    load_vectors();
}

bool WithoutStates::load(const NewValues& values) {
    const auto fits = [&](Index j) {
        return j >= problem_.n() ||
               (is_bounded(problem_, j) ? may_be_bounded_[j] : !must_be_bounded_[j]);
    };
    const auto changes = values.few_changes();
    bool serves = !values.has_matrices() && (!changes || std::ranges::all_of(*changes, fits));
    for (Index j = 0; !changes && j < problem_.n(); ++j) serves &= fits(j);
    if (!serves) return false;
    load_vectors();
    method_->load_vectors();
    return true;
}

void WithoutStates::load_vectors() {
    const Problem& qp = problem_;
    reduce(qp.c, qp.b, qp.x_l, offset_, smaller_.c, smaller_.b);
    objective_offset_ = std::transform_reduce(gradient_.begin(), gradient_.end(), offset_.x.begin(),
                                              std::transform_reduce(qp.c.begin(), qp.c.end(),
                                                                    offset_.x.begin(), 0.0)) /
                        2;
    gather(qp.x_l, origins_.variables, smaller_.x_l.data());
    gather(qp.x_u, origins_.variables, smaller_.x_u.data());
    for (const auto& [of_rows, of_states, to] :
         {std::tie(qp.h_l, qp.x_l, smaller_.h_l), std::tie(qp.h_u, qp.x_u, smaller_.h_u)}) {
        auto side =
            std::ranges::transform(of_rows, judge_.products.Gx, to.begin(), std::minus{}).out;
        for (Index j : origins_.bounded_states) *side++ = of_states[j] - offset_.x[j];
    }
    widen_blurred_rows();
}

/// The inputs barely reach some rows, such as a limit on the first position of a heavy mass. To
/// mend a violation that is only rounding they would move far.
void WithoutStates::widen_blurred_rows() {
    blurred_rows_.clear();
    if (reach_.empty()) return;
    double largest = 0;
    for (double value : offset_.x) largest = std::max(largest, std::abs(value));
    const double blur = kBlur * largest, room = std::min(blur, kClearPass * settings_.eps_abs / 10);
    for (Index i = 0; i < smaller_.m(); ++i) {
        if (reach_[i] == 0 || blur < reach_[i] * std::max(settings_.eps_abs, settings_.eps_rel))
            continue;
        blurred_rows_.push_back(i);
        if (smaller_.h_l[i] == smaller_.h_u[i]) continue;
        smaller_.h_l[i] -= room;
        smaller_.h_u[i] += room;
    }
}

void WithoutStates::simulate(const Vector& b, const Vector& fixed, Vector& x) {
    Products& products = judge_.products;
    for (Index j : origins_.fixed) x[j] = fixed[j];
    for (Index l = 0; l < std::ssize(sweeps_.levels()); ++l)
        sweeps_.forward(l, b.data(), x.data(), products.Ax.data());
    multiply(problem_.P, x, products.Px);
    multiply(problem_.G, x, products.Gx);
}

void WithoutStates::run_backwards(Vector& y) {
    Vector& Ay = judge_.products.Ay;
    std::ranges::fill(Ay, 0);
    for (Index l = static_cast<Index>(sweeps_.levels().size()); l-- > 0;)
        sweeps_.backward(l, gradient_.data(), y.data(), Ay.data());
}

void WithoutStates::reduce(const Vector& c, const Vector& b, const Vector& fixed, Point& point,
                           Vector& smaller_c, Vector& smaller_b) {
    const Products& products = judge_.products;
    simulate(b, fixed, point.x);
    std::ranges::transform(products.Px, c, gradient_.begin(), std::plus{});
    run_backwards(point.y);
    std::ranges::transform(origins_.variables, smaller_c.begin(),
                           [&](Index j) { return gradient_[j] + products.Ay[j]; });
    std::ranges::transform(origins_.rows_of_A, smaller_b.begin(),
                           [&](Index i) { return b[i] - products.Ax[i]; });
}

void WithoutStates::expand(const Point& smaller, const Vector& c, const Vector& b,
                           const Vector& fixed, Point& point) {
    Products& products = judge_.products;
    const Index m = problem_.m();
    scatter(smaller.x.data(), origins_.variables, point.x);
    simulate(b, fixed, point.x);

    std::ranges::fill(point.z_box, 0);
    scatter(smaller.y.data(), origins_.rows_of_A, point.y);
    std::copy_n(smaller.z.begin(), m, point.z.begin());
    scatter(smaller.z.data() + m, origins_.bounded_states, point.z_box);
    scatter(smaller.z_box.data(), origins_.variables, point.z_box);
    if (m > 0) multiply_transposed(problem_.G, point.z, products.Gz);
    for (Index j = 0; j < problem_.n(); ++j)
        gradient_[j] = products.Px[j] + c[j] + products.Gz[j] + point.z_box[j];
    run_backwards(point.y);
    for (Index j : origins_.fixed) point.z_box[j] = -(gradient_[j] + products.Ay[j]);
}

std::optional<WarmStart> WithoutStates::reduced(const std::optional<WarmStart>& guess) {
    if (!guess) return std::nullopt;
    WarmStart start{given_.x};
    gather(guess->x, origins_.variables, given_.x.data());
    if (guess->y) {
        gather(*guess->y, origins_.rows_of_A, given_.y.data());
        start.y = given_.y;
    }
    if (guess->z_box && (guess->z || problem_.m() == 0)) {
        if (guess->z) std::ranges::copy(*guess->z, given_.z.begin());
        gather(*guess->z_box, origins_.bounded_states, given_.z.data() + problem_.m());
        gather(*guess->z_box, origins_.variables, given_.z_box.data());
        start.z = given_.z;
        start.z_box = given_.z_box;
    }
    return start;
}

Result& WithoutStates::solve(const std::optional<WarmStart>& guess, Watch& watch) {
    watch.objective_offset = objective_offset_;
    const Result& smaller = method_->solve(reduced(guess), watch);
    watch.objective_offset = 0;
    expand(smaller, problem_.c, problem_.b, problem_.x_l, result_);
    const Optimality found = judge_.measure_products(problem_, result_);

    came_near_ = smaller.status == Status::solved && found.excess(settings_) < kInfinity;
    const bool passes =
        smaller.info.finished_exactly &&
        std::ranges::all_of(blurred_rows_, [&](Index i) { return smaller.z[i] == 0; }) &&
        found.excess(settings_) <= kClearPass;
    result_.status =
        smaller.status == Status::solved && !passes ? Status::numerical_error : smaller.status;
    result_.info = smaller.info;
    found.write_to(result_.info);
    return result_;
}

void WithoutStates::active_sides(std::span<int> of_rows, std::span<int> of_variables) {
    method_->active_sides(row_sides_, variable_sides_);
    std::copy_n(row_sides_.begin(), of_rows.size(), of_rows.begin());
    std::ranges::fill(of_variables, 0);
    for (Index j : origins_.fixed) of_variables[j] = 1;
    scatter(variable_sides_.data(), origins_.variables, of_variables);
    scatter(row_sides_.data() + of_rows.size(), origins_.bounded_states, of_variables);
}

bool WithoutStates::solve_linearised(const Point& right, Point& change) {
    std::ranges::transform(right.x, cost_.begin(), std::negate{});
    reduce(cost_, right.y, right.z_box, offset_, given_.x, given_.y);
    std::ranges::transform(given_.x, given_.x.begin(), std::negate{});
    auto row =
        std::ranges::transform(right.z, judge_.products.Gx, given_.z.begin(), std::minus{}).out;
    for (Index j : origins_.bounded_states) *row++ = right.z_box[j] - offset_.x[j];
    gather(right.z_box, origins_.variables, given_.z_box.data());
    const bool converged = method_->solve_linearised(given_, found_);
    expand(found_, cost_, right.y, right.z_box, change);
    return converged;
}

Structure WithoutStates::structure() const {
    // The row for a state's bounds stands for that state.
    std::vector<Index> source = origins_.variables;
    for (Index i : origins_.rows_of_A) source.push_back(problem_.n() + i);
    for (Index i = 0; i < problem_.m(); ++i) source.push_back(problem_.n() + problem_.p() + i);
    source.insert(source.end(), origins_.bounded_states.begin(), origins_.bounded_states.end());

    Structure structure = method_->structure();
    structure.ordering = "states/" + structure.ordering;
    for (auto* unknowns : {&structure.order, &structure.condensed}) {
        for (Index& unknown : *unknowns) unknown = source[unknown];
    }
    for (const Level& level : sweeps_.levels()) {
        for (std::size_t i = 0; i < level.states.size(); ++i) {
            structure.condensed.push_back(problem_.n() + level.rows[i]);
            if (!must_be_bounded_[level.states[i]]) structure.condensed.push_back(level.states[i]);
        }
    }
    return structure;
}

}  // namespace solver_arrow
