#include "states/condensing.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

#include "models/sparse_qp.hpp"
#include "problem/matrix_input.hpp"
#include "states/choice.hpp"
#include "types/errors.hpp"

namespace solver_arrow {
namespace {

/// Polishing leaves far less than the tolerance, unless condensing has lost digits.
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

std::unique_ptr<Condensing> Condensing::if_cheaper(const Problem& qp, const Settings& settings,
                                                   const Costs& full, Budget& budget) {
    SparseMatrix rows;
    std::vector<Level> levels = choose_states(qp, full, rows);
    if (levels.empty()) return nullptr;
    auto made = std::make_unique<Condensing>(qp, settings, std::move(levels), rows, budget);
    const Problem& condensed = made->condensed_;
    const auto is_finite = [](Problem::Layer layer) { return all_finite(layer.matrix->value); };
    if (condensed.n() == 0 || !std::ranges::all_of(condensed.stacked(), is_finite)) return nullptr;
    try {
        auto model =
            std::make_unique<SparseQp>(condensed, made->pattern_.emplace(condensed), settings);
        made->method_.emplace(condensed, std::move(model), settings, budget);
    } catch (const MemoryLimitError&) {
        return nullptr;
    }
    return is_worthwhile(qp, made->sweeps_.levels(), made->method_->costs(), full) ? std::move(made)
                                                                                   : nullptr;
}

Condensing::Condensing(const Problem& qp, const Settings& settings, std::vector<Level> levels,
                       const SparseMatrix& rows, Budget& budget)
    : problem_(qp),
      settings_(settings),
      budget_(budget),
      sweeps_(std::move(levels), rows, settings.isa),
      origins_(qp, sweeps_.levels()),
      bounds_(qp.n(), Bounds::any),
      condensed_(condensed_problem(qp, origins_, sweeps_)),
      check_(qp, settings),
      certifier_(qp),
      result_{qp.zero_point(), Status::numerical_error, {}, qp.zero_point()},
      given_(condensed_.zero_point()),
      found_(given_),
      offset_(qp.zero_point()),
      gradient_(qp.n()),
      cost_(qp.n()),
      reduced_(condensed_.n() + condensed_.p() + condensed_.m()),
      offsets_(qp, origins_.fixed, reduced_.size(), settings.isa,
               std::bind_front(&Condensing::reduce, this)),
      active_rows_(condensed_.m()),
      active_variables_(condensed_.n()) {
    for (const Level& level : sweeps_.levels()) {
        for (Index j : level.states)
            bounds_[j] = is_bounded(qp, j) ? Bounds::present : Bounds::absent;
    }
    reach_.resize(condensed_.m());
    blurred_rows_.reserve(condensed_.m());
    for (std::size_t k = 0; k < condensed_.G.index.size(); ++k) {
        double& reach = reach_[condensed_.G.index[k]];
        reach = std::max(reach, std::abs(condensed_.G.value[k]));
    }
    load_vectors();
}

bool Condensing::load(const Changes& changes) {
    const auto fits = [&](Index j) {
        return j >= problem_.n() ||
               bounds_[j] != (is_bounded(problem_, j) ? Bounds::absent : Bounds::present);
    };
    const auto& few = changes.few;
    bool serves = !changes.matrices.any() && (!few || std::ranges::all_of(*few, fits));
    for (Index j = 0; !few && j < problem_.n(); ++j) serves &= fits(j);
    if (!serves) return false;
    load_vectors();
    method_->load_vectors();
    return true;
}

void Condensing::load_vectors() {
    const Problem& qp = problem_;
    const double* const offsets = offsets_.update();
    std::copy_n(offsets, condensed_.n(), condensed_.c.begin());
    std::copy_n(offsets + condensed_.n(), condensed_.p(), condensed_.b.begin());
    gather(qp.x_l, origins_.variables, condensed_.x_l.data());
    gather(qp.x_u, origins_.variables, condensed_.x_u.data());
    shift_rows(qp.h_l, qp.x_l, offsets, condensed_.h_l);
    shift_rows(qp.h_u, qp.x_u, offsets, condensed_.h_u);
    widen_blurred_rows();
}

void Condensing::shift_rows(const Vector& of_rows, const Vector& of_states, const double* offsets,
                            Vector& shifted) const {
    offsets += condensed_.n() + condensed_.p();
    auto to = shifted.begin();
    for (double value : of_rows) *to++ = value - *offsets++;
    for (Index j : origins_.bounded_states) *to++ = of_states[j] - *offsets++;
}

/// The inputs barely reach some rows, such as a limit on the first position of a heavy mass. To
/// mend a violation that is only rounding they would move far.
void Condensing::widen_blurred_rows() {
    blurred_rows_.clear();
    const double blur = kBlur * offsets_.size(),
                 room = std::min(blur, kClearPass * settings_.eps_abs / 10);
    for (Index i = 0; i < condensed_.m(); ++i) {
        if (reach_[i] == 0 || blur < reach_[i] * std::max(settings_.eps_abs, settings_.eps_rel))
            continue;
        blurred_rows_.push_back(i);
        if (condensed_.h_l[i] == condensed_.h_u[i]) continue;
        condensed_.h_l[i] -= room;
        condensed_.h_u[i] += room;
    }
}

void Condensing::simulate(const Vector& b, const Vector& fixed, Vector& x) {
    Products& products = check_.products;
    for (Index j : origins_.fixed) x[j] = fixed[j];
    for (Index l = 0; l < std::ssize(sweeps_.levels()); ++l)
        sweeps_.forward(l, b.data(), x.data(), products.Ax.data());
    multiply(problem_.P, x, products.Px);
    multiply(problem_.G, x, products.Gx);
}

void Condensing::run_backwards(Vector& y) {
    Vector& Ay = check_.products.Ay;
    std::ranges::fill(Ay, 0);
    for (Index l = static_cast<Index>(sweeps_.levels().size()); l-- > 0;)
        sweeps_.backward(l, gradient_.data(), y.data(), Ay.data());
}

double Condensing::reduce(const Vector& c, const Vector& b, const Vector& fixed, double* offsets) {
    const Products& products = check_.products;
    simulate(b, fixed, offset_.x);
    std::ranges::transform(products.Px, c, gradient_.begin(), std::plus{});
    run_backwards(offset_.y);
    for (Index j : origins_.variables) *offsets++ = gradient_[j] + products.Ay[j];
    for (Index i : origins_.rows_of_A) *offsets++ = b[i] - products.Ax[i];
    gather(offset_.x, origins_.bounded_states, std::ranges::copy(products.Gx, offsets).out);
    double largest = 0;
    if (condensed_.m() == 0) return largest;
    for (double value : offset_.x) largest = std::max(largest, std::abs(value));
    return largest;
}

double Condensing::objective_offset() {
    simulate(problem_.b, problem_.x_l, offset_.x);
    double sum = 0;
    for (Index j = 0; j < problem_.n(); ++j)
        sum += offset_.x[j] * (check_.products.Px[j] / 2 + problem_.c[j]);
    return sum;
}

void Condensing::expand(const Point& condensed, const Vector& c, const Vector& b,
                        const Vector& fixed, Point& point) {
    Products& products = check_.products;
    const Index m = problem_.m();
    scatter(condensed.x.data(), origins_.variables, point.x);
    simulate(b, fixed, point.x);

    std::ranges::fill(point.z_box, 0);
    scatter(condensed.y.data(), origins_.rows_of_A, point.y);
    std::copy_n(condensed.z.begin(), m, point.z.begin());
    scatter(condensed.z.data() + m, origins_.bounded_states, point.z_box);
    scatter(condensed.z_box.data(), origins_.variables, point.z_box);
    if (m > 0) multiply_transposed(problem_.G, point.z, products.Gz);
    for (Index j = 0; j < problem_.n(); ++j)
        gradient_[j] = products.Px[j] + c[j] + products.Gz[j] + point.z_box[j];
    run_backwards(point.y);
    for (Index j : origins_.fixed) point.z_box[j] = -(gradient_[j] + products.Ay[j]);
}

std::optional<WarmStart> Condensing::reduced(const std::optional<WarmStart>& guess) {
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

bool Condensing::expand_certificate(const Point& condensed) {
    Point& ray = result_.certificate;
    std::ranges::fill(gradient_, 0);
    std::copy_n(condensed.z.begin(), problem_.m(), ray.z.begin());
    multiply_transposed(problem_.G, ray.z, gradient_);
    const double* of_state = condensed.z.data() + problem_.m();
    for (Index j : origins_.bounded_states) gradient_[j] += *of_state++;
    scatter(condensed.y.data(), origins_.rows_of_A, ray.y);
    run_backwards(ray.y);
    certifier_.reset();
    return certifier_.proves_primal_infeasible(ray, result_.x, result_.x);
}

Result& Condensing::solve(const std::optional<WarmStart>& guess) {
    if (budget_.wants_reports()) budget_.objective_offset = objective_offset();
    // A second interior-point attempt is left to the full problem, which has not lost digits to
    // condensing.
    Result& condensed = method_->solve(reduced(guess), Attempt::interior_point);
    budget_.objective_offset = 0;
    came_near_ = is_blurred_ = false;
    result_.status = budget_.stop().value_or(Status::numerical_error);
    if (guess && budget_.stop() && !budget_.has_worked()) return result_;  // The guess will stand.

    const bool solved = condensed.status == Status::solved;
    if (!solved) clip(condensed_, condensed.x);
    expand(condensed, problem_.c, problem_.b, problem_.x_l, result_);
    if (solved) {
        const Optimality found = check_.measure_products(result_);
        found.write_to(result_.info);
        result_.info.finished_exactly = condensed.info.finished_exactly;
        came_near_ = found.excess(settings_) < kInfinity;
        is_blurred_ =
            std::ranges::any_of(blurred_rows_, [&](Index i) { return condensed.z[i] != 0; });
        if (condensed.info.finished_exactly && found.excess(settings_) <= kClearPass)
            result_.status = Status::solved;
    } else if (condensed.status == Status::primal_infeasible &&
               expand_certificate(condensed.certificate)) {
        result_.status = Status::primal_infeasible;
    }
    return result_;
}

void Condensing::active_sides(std::span<int> of_rows, std::span<int> of_variables) {
    method_->active_sides(active_rows_, active_variables_);
    std::copy_n(active_rows_.begin(), of_rows.size(), of_rows.begin());
    std::ranges::fill(of_variables, 0);
    for (Index j : origins_.fixed) of_variables[j] = 1;
    scatter(active_variables_.data(), origins_.variables, of_variables);
    scatter(active_rows_.data() + of_rows.size(), origins_.bounded_states, of_variables);
}

bool Condensing::solve_linearised(const Point& right, Point& change) {
    std::ranges::transform(right.x, cost_.begin(), std::negate{});
    reduce(cost_, right.y, right.z_box, reduced_.data());
    std::transform(reduced_.begin(), reduced_.begin() + condensed_.n(), given_.x.begin(),
                   std::negate{});
    std::copy_n(reduced_.begin() + condensed_.n(), condensed_.p(), given_.y.begin());
    shift_rows(right.z, right.z_box, reduced_.data(), given_.z);
    gather(right.z_box, origins_.variables, given_.z_box.data());
    const bool converged = method_->solve_linearised(given_, found_);
    expand(found_, cost_, right.y, right.z_box, change);
    return converged;
}

Structure Condensing::structure() const {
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
            if (bounds_[level.states[i]] == Bounds::absent)
                structure.condensed.push_back(level.states[i]);
        }
    }
    return structure;
}

}  // namespace solver_arrow
