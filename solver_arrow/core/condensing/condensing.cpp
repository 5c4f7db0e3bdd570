#include "condensing/condensing.hpp"

#include "models/sparse_qp.hpp"
#include "types/errors.hpp"

namespace solver_arrow {
namespace {

/// What rounding leaves of the simulated states, as a share of the largest.
constexpr double kBlur = 0x1p-46;
/// No row is widened by more than this share of eps_abs.
constexpr double kMostWidening = 1e-3;

}  // namespace

std::unique_ptr<Condensing> Condensing::if_cheaper(const StagewiseQp& model,
                                                   const ScaledProblem& scaled,
                                                   const CondensingChoice& choice,
                                                   const Settings& settings, Budget& budget) try {
    const int length = choice.best_length(
        Growth(model.view(), settings.isa).safe_length(CondensingChoice::kLongest));
    if (length == 0) return nullptr;
    auto made = std::make_unique<Condensing>(model, scaled, length, settings, budget);
    const Problem& qp = made->qp_.problem;
    if (qp.n() == 0 || !made->form_matrices() || !made->form_vectors()) return nullptr;
    auto sparse = std::make_unique<SparseQp>(qp, made->pattern_.emplace(qp), settings);
    const Costs& costs = made->method_.emplace(qp, std::move(sparse), settings, budget).costs();
    made->pays_for_new_matrices_ = choice.pays(length, costs, true);
    return choice.pays(length, costs, false) ? std::move(made) : nullptr;
} catch (const MemoryLimitError&) {
    return nullptr;
}

Condensing::Condensing(const StagewiseQp& model, const ScaledProblem& scaled, int length,
                       const Settings& settings, Budget& budget)
    : model_(model),
      scaled_(scaled),
      settings_(settings),
      budget_(budget),
      length_(length),
      growth_(model.view(), settings.isa),
      qp_(model, scaled, length, settings.isa),
      point_(qp_.problem.zero_point()),
      unknowns_(scaled.slots()),
      net_(scaled.slots()),
      direction_(scaled.slots()),
      net_of_direction_(scaled.slots()),
      reach_(qp_.problem.m()) {
    blurred_rows_.reserve(reach_.size());
}

bool Condensing::load(const Changes& changes) {
    const bool is_new = changes.matrices.any();
    if (is_new &&
        !(pays_for_new_matrices_ && growth_.safe_length(length_) == length_ && form_matrices()))
        return false;
    if (!form_vectors()) return false;
    method_->load({is_new ? kAllMatrices : Matrices(), std::nullopt});
    return true;
}

bool Condensing::form_matrices() {
    if (!qp_.form_matrices()) return false;
    const SparseMatrix& G = qp_.problem.G;
    std::ranges::fill(reach_, 0);
    for (std::size_t k = 0; k < G.index.size(); ++k)
        reach_[G.index[k]] = std::max(reach_[G.index[k]], std::abs(G.value[k]));
    return true;
}

/// The inputs barely reach some rows, such as a limit on the first position of a heavy mass. To
/// mend a violation that is only rounding they would move far, so those rows are widened by it.
bool Condensing::form_vectors() {
    if (!qp_.form_vectors()) return false;
    Problem& qp = qp_.problem;
    blurred_rows_.clear();
    const double blur = qp.m() > 0 ? kBlur * qp_.largest_offset() : 0,
                 room = std::min(blur, kMostWidening * settings_.eps_abs);
    for (Index i = 0; i < qp.m(); ++i) {
        if (reach_[i] == 0 || blur < reach_[i] * std::max(settings_.eps_abs, settings_.eps_rel))
            continue;
        blurred_rows_.push_back(i);
        if (qp.h_l[i] == qp.h_u[i]) continue;
        qp.h_l[i] -= room;
        qp.h_u[i] += room;
    }
    return true;
}

std::optional<WarmStart> Condensing::reduced(const std::optional<WarmStart>& guess) {
    if (!guess) return std::nullopt;
    scaled_.scale_guess(*guess, unknowns_.data(), net_.data());
    qp_.reduce(unknowns_.data(), net_.data(), point_);
    const bool lacks_z = !guess->z && model_.plan().first_bundled < scaled_.slots();
    return guess->z_box && !lacks_z ? WarmStart::from(point_) : WarmStart{point_.x, point_.y};
}

Proposal Condensing::solve(const std::optional<WarmStart>& guess) {
    if (budget_.wants_reports() && form_vectors())
        budget_.objective_offset = qp_.objective_offset();
    // A second interior-point attempt is left to the full problem, which has not lost digits.
    Result& found = method_->solve(reduced(guess), Attempt::interior_point);
    budget_.objective_offset = 0;
    if (guess && budget_.stop() && !budget_.has_worked()) return {};  // The guess will stand.

    const bool is_solved = found.status == Status::solved;
    const bool is_infeasible = found.status == Status::primal_infeasible;
    if (is_infeasible)
        qp_.expand(found.certificate, true, direction_.data(), net_of_direction_.data());
    if (!is_solved) clip(qp_.problem, found.x);
    qp_.expand(found, false, unknowns_.data(), net_.data());
    // A point that presses on a blurred row is the solution for data with other last digits.
    const bool is_blurred =
        std::ranges::any_of(blurred_rows_, [&](Index i) { return found.z[i] != 0; });
    return {.unknowns = unknowns_.data(),
            .net = net_.data(),
            .ray = is_infeasible ? direction_.data() : nullptr,
            .is_near = is_solved,
            .is_exact = is_solved && found.info.finished_exactly && !is_blurred};
}

/// The correction is expanded alone. Simulating the corrected inputs would amplify their rounding.
Proposal Condensing::refine() {
    const bool is_solved = method_->solve_linearised(qp_.residual(method_->result()), point_);
    if (is_solved) {
        qp_.expand(point_, true, direction_.data(), net_of_direction_.data());
        std::ranges::transform(unknowns_, direction_, unknowns_.begin(), std::plus{});
    }
    return {
        .unknowns = unknowns_.data(), .net = net_.data(), .is_near = true, .is_exact = is_solved};
}

Structure Condensing::structure() const {
    const Layout& layout = model_.plan().layout;
    const std::vector<Index> slots = qp_.slots();
    std::vector<char> is_listed(scaled_.slots());
    const auto source_of = [&](Index slot) {
        is_listed[slot] = true;
        return model_.pattern.reduction.source_of[layout.node_at[slot]];
    };
    Structure structure = method_->structure();
    structure.ordering = "states/" + structure.ordering;
    for (auto* unknowns : {&structure.order, &structure.condensed}) {
        for (Index& unknown : *unknowns)
            unknown = slots[unknown] < 0 ? -1 : source_of(slots[unknown]);
    }
    std::erase(structure.condensed, -1);
    for (Index slot : layout.slot_of) {
        if (!is_listed[slot]) structure.condensed.push_back(source_of(slot));
    }
    return structure;
}

}  // namespace solver_arrow
