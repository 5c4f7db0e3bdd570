#include "active/pivoting.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace solver_arrow {
namespace {

/// A bound that is wrong by this share of the worst one goes first if that spares a batch.
constexpr double kShareOfWorst = 0.1;
constexpr double kBoundless = std::numeric_limits<double>::infinity();

}  // namespace

Pivoting::Pivoting(Equations& equations, SchurSystem& system, const Costs& costs, Budget& budget)
    : eq_(equations),
      system_(system),
      costs_(costs),
      budget_(budget),
      response_(equations.slots),
      found_(equations.slots) {
    active_.reserve(eq_.slots);
    list_.reserve(eq_.slots);
}

void Pivoting::list_differences(const double* a, const double* b, std::vector<Index>& list) {
    const int count = eq_.passes.differences(a, b, eq_.slots, found_.data());
    list.assign(found_.begin(), found_.begin() + count);
}

bool Pivoting::follow_working_set(double allowance) {
    list_differences(eq_.fixed, system_.base(), list_);
    const int from_base = static_cast<int>(list_.size());
    const auto unknown =
        std::ranges::count_if(list_, [&](Index i) { return !system_.has_column(i); });
    for (Index i : system_.switched_slots()) {
        if (eq_.fixed[i] == system_.base()[i]) list_.push_back(i);
    }
    const auto is_right = [&](Index i) { return (eq_.fixed[i] > 0) == system_.is_fixed(i); };
    // Building the Schur complement anew clears its rounding errors.
    if (from_base <= 2 * (std::ssize(list_) - std::ranges::count_if(list_, is_right)))
        system_.return_to_base();
    std::erase_if(list_, is_right);
    const int lanes = system_.batch_size(), count = static_cast<int>(list_.size());
    const double cost =
        (unknown + lanes - 1) / lanes * costs_.batch() + 0.2 * count * from_base * from_base;
    if (cost > allowance || system_.switched() + count > system_.capacity()) return false;

    // Releasing first keeps the sets on the way free of dependent bounds.
    std::ranges::sort(list_, {}, [&](Index i) { return std::pair(eq_.working_set[i] != 0, i); });
    for (auto next = list_.begin(); next != list_.end(); ++next) {
        if (!system_.has_free_column(*next)) {
            Index batch[kMostLanes];
            std::size_t size = 0;
            for (auto i = next; i != list_.end() && std::cmp_less(size, lanes); ++i) {
                if (!system_.has_column(*i)) batch[size++] = *i;
            }
            if (!system_.add_columns({batch, size})) return false;
        }
        if (!budget_.allows_pivot()) return false;
        const double pivot = system_.probe(*next);
        if (!(eq_.working_set[*next] == 0 ? pivot > 0 : pivot < 0)) return false;
        system_.switch_probed();
    }
    return true;
}

Pivoting::End Pivoting::run(Sizes margin, double& allowance, double most_pivots) {
    list_differences(eq_.working_set, nullptr, active_);
    allowance_ = allowance;
    End end = End::optimal;
    for (int pivots = 0; end == End::optimal; ++pivots) {
        if (pivots >= most_pivots) {
            end = End::paused;
        } else if (const Index wrong = worst_multiplier(margin.dual); wrong >= 0) {
            end = release(with_column_or(wrong, margin.dual), true);
        } else if (const Index violated = eq_.passes.violations(eq_, margin).worst; violated >= 0) {
            end = eq_.working_set[violated] == 0 ? activate(with_column_or(violated, margin.primal))
                                                 : release(violated, true);
        } else {
            break;
        }
    }
    allowance = allowance_;
    return end;
}

bool Pivoting::release_dependent(double& allowance) {
    list_differences(eq_.working_set, nullptr, active_);
    std::copy_n(eq_.residual, eq_.slots, response_.begin());
    if (!system_.solve(response_.data())) return false;
    double refinements = eq_.room_for(response_.data());
    const Index blocked = blocker(1, refinements);
    if (blocked < 0) return false;
    allowance_ = allowance - 4 * costs_.solve;
    bool can = can_probe(blocked) && system_.probe(blocked) > 0;
    if (can) {
        move_outputs(refinements);
        can = release(blocked, false) == End::optimal;
    }
    allowance = allowance_;
    return can;
}

void Pivoting::switch_all(Sizes margin) {
    for (Index i = 0; i < eq_.slots; ++i) {
        const bool active = eq_.working_set[i] != 0;
        if (excess(i) <= eq_.leeway[i] + (active ? margin.dual : margin.primal)) continue;
        const bool is_variable = eq_.is_variable[i] > 0;
        const double value = eq_.output[i];
        if (active) eq_.output[i] = is_variable ? eq_.unknowns[i] : eq_.right[i];
        set_side(i, active ? 0 : value > eq_.high[i] ? 1 : -1);
        if (!active) eq_.output[i] = 0;
    }
}

Index Pivoting::worst_multiplier(double margin) const {
    Index worst = -1;
    for (Index slot : active_) {
        const double by = excess(slot) - eq_.leeway[slot];
        if (by <= margin) continue;
        margin = by;
        worst = slot;
    }
    return worst;
}

Index Pivoting::with_column_or(Index worst, double margin) {
    if (system_.has_free_column(worst)) return worst;
    const bool active = eq_.working_set[worst] != 0;
    margin = std::max(margin, kShareOfWorst * excess(worst));
    for (Index slot : system_.column_owners()) {
        if ((eq_.working_set[slot] != 0) != active) continue;
        const double by = excess(slot) - eq_.leeway[slot];
        if (by <= margin) continue;
        margin = by;
        worst = slot;
    }
    return worst;
}

/// Makes sure of the slot's column. The rest of a batch goes to the slots nearest to switching.
bool Pivoting::can_probe(Index slot) {
    allowance_ -= costs_.pivot(system_.switched());
    if (!system_.is_switched(slot) && system_.switched() == system_.capacity()) return false;
    if (system_.has_free_column(slot)) return allowance_ > 0;
    allowance_ -= costs_.batch();
    if (allowance_ <= 0) return false;

    Index batch[kMostLanes] = {slot};
    const int size =
        eq_.passes.nearest_to_switching(eq_, system_.column_numbers(), batch, system_.batch_size());
    return system_.add_columns({batch, static_cast<std::size_t>(size)});
}

void Pivoting::move_outputs(double step) {
    const double* response = response_.data();
    eq_.passes.combine(eq_.output, eq_.output, &response, &step, 1, eq_.slots);
}

/// With `move`, the bound's value moves until its multiplier is zero. Without, it is so already.
Pivoting::End Pivoting::release(Index slot, bool move) {
    if (!can_probe(slot)) return End::costly;
    const double pivot = system_.probe(slot);
    if (!(pivot > 0) || !budget_.allows_pivot()) return End::costly;
    const double step = move ? -eq_.output[slot] / pivot : 0;
    if (move) {
        system_.response(response_.data());
        move_outputs(step);
    }
    system_.switch_probed();
    eq_.output[slot] =
        eq_.is_variable[slot] > 0 ? eq_.unknowns[slot] + step : eq_.right[slot] - step;
    set_side(slot, 0);
    std::erase(active_, slot);
    return End::optimal;
}

/// Raises the bound's multiplier until the bound holds, and releases those that reach zero
/// meanwhile.
Pivoting::End Pivoting::activate(Index slot) {
    const double side = eq_.output[slot] > eq_.high[slot] ? 1 : -1;
    for (double multiplier = 0;;) {
        if (!can_probe(slot)) return End::costly;
        const double pivot = system_.probe(slot);
        system_.response(response_.data());
        double step = pivot < 0 ? std::max(0.0, excess(slot)) / -pivot : kBoundless;
        const Index blocked = blocker(side, step);
        if (!(step < kBoundless)) return End::conflict;
        if (blocked < 0 && !budget_.allows_pivot()) return End::costly;
        move_outputs(side * step);
        multiplier += side * step;
        if (blocked < 0) {
            system_.switch_probed();
            eq_.output[slot] = eq_.is_variable[slot] > 0 ? -multiplier : multiplier;
            set_side(slot, side);
            active_.push_back(slot);
            return End::optimal;
        }
        if (const End end = release(blocked, false); end != End::optimal) return end;
    }
}

Index Pivoting::blocker(double sign, double& step) const {
    Index first = -1;
    for (Index slot : active_) {
        const double outward = std::copysign(1.0, eq_.high[slot] + eq_.low[slot]);
        const double fall = -sign * outward * response_[slot];
        const double room = std::max(0.0, outward * eq_.output[slot]) + eq_.leeway[slot];
        if (!(room < step * fall)) continue;
        step = room / fall;
        first = slot;
    }
    return first;
}

void Pivoting::set_side(Index i, double side) {
    const bool is_variable = eq_.is_variable[i] > 0, active = side != 0;
    const double lower = eq_.present[0][i] > 0 ? -eq_.bound[0][i] : -kBoundless;
    const double upper = eq_.present[1][i] > 0 ? eq_.bound[1][i] : kBoundless;
    const double pinned = side > 0 ? upper : active ? lower : 0;
    const bool positive = is_variable ? side < 0 : side > 0;
    eq_.working_set[i] = side;
    eq_.fixed[i] = is_variable == active;
    if (!is_variable) eq_.right[i] = pinned;
    if (is_variable == active) eq_.unknowns[i] = pinned;
    eq_.low[i] = !active ? lower : positive ? 0 : -kBoundless;
    eq_.high[i] = !active ? upper : positive ? kBoundless : 0;
    eq_.leeway[i] = 0;
}

}  // namespace solver_arrow
