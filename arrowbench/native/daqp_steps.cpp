// A control step with DAQP, for adapters/_daqp_compiled.py. Matrices are stored by rows.
#include <algorithm>
#include <optional>
#include <string_view>
#include <utility>
#include <vector>

#include "api.h"
#include "auxiliary.h"
#include "condensing.hpp"
#include "utils.h"

#define EXPORT extern "C" [[gnu::visibility("default")]]

namespace arrowbench {

struct Daqp {
    DAQPSettings settings{};
    DAQPProblem problem{};
    DAQPWorkspace work{};
    bool is_set_up = false, has_equalities = false;
    std::vector<double> x, lower, upper, f;
    std::optional<Condensing> condensing;

    Daqp() { daqp_default_settings(&settings); }
    Daqp(const Daqp&) = delete;
    ~Daqp() { release(); }

    void release() {
        if (!std::exchange(is_set_up, false)) return;
        work.settings = nullptr;  // or DAQP would free them
        free_daqp_workspace(&work);
        free_daqp_ldp(&work);
    }

    /// `weights` has four rows, those of daqp_set_soft_weights.
    int set_up(double* weights) {
        release();
        work = {};
        work.settings = &settings;
        const int flag = setup_daqp(&problem, &work, nullptr), m = problem.m;
        if (flag < 0) return flag;
        is_set_up = true;
        x.resize(problem.n);
        has_equalities = work.n_active > 0;
        if (std::any_of(problem.sense, problem.sense + m, [](int s) { return s & DAQP_SOFT; })) {
            daqp_set_soft_weights(&work, weights, weights + m, weights + 2 * m, weights + 3 * m);
        }
        return flag;
    }

    /// Marks the limits of a start as active. Each is 2 × its index, plus 1 at its lower side. A
    /// count of −1 keeps the working set. Returns whether the set has to be factorised again.
    bool mark(const Int* start, Int count) {
        const auto flags = [](Int limit) { return DAQP_ACTIVE | (limit % 2 ? DAQP_LOWER : 0); };
        const auto held = [&](Int limit) {
            return (work.sense[limit / 2] & (DAQP_ACTIVE | DAQP_LOWER)) == flags(limit);
        };
        if (count < 0 || (count == work.n_active && std::all_of(start, start + count, held))) {
            return false;
        }
        daqp_deactivate_constraints(&work);
        for (const Int* limit = start; limit < start + count; ++limit) {
            int& sense = work.sense[*limit / 2];
            if (!(sense & DAQP_IMMUTABLE)) sense = (sense & ~DAQP_LOWER) | flags(*limit);
        }
        return count > 0 || has_equalities;
    }

    int update_and_solve(int mask) {
        if (const int flag = daqp_update_ldp(mask, &work, &problem); flag < 0) return flag;
        DAQPResult result{};
        result.x = x.data();
        daqp_solve(&result, &work);
        return result.exitflag;
    }
};

/// With fixed matrices, all that changes is linear in the parameters θ: the `values` are
/// offset + Σ θ_j columns_j. They are a shift of both sides of each limit, the first inputs at
/// u = 0, and f if `direct` is 0. Then the inputs gain `to_inputs` times DAQP's solution.
struct Parametric {
    Int direct, inputs, size, parameters;
    const double *offset, *columns, *lower, *upper, *to_inputs;
    double* values;
};

namespace {

void add_columns(const double* offset, const double* columns, const double* theta, Int count,
                 Int size, double* __restrict out) {
    constexpr Int kBlock = 4 * VECTOR_WIDTH;  // summed in registers. `size` is a multiple of 8.
    const auto block = [&]<Int kSize>(Int first) {
        double sums[kSize];
        for (Int i = 0; i < kSize; ++i) sums[i] = offset[first + i];
        for (Int j = 0; j < count; ++j) {
            const double* column = columns + j * size + first;
#pragma GCC unroll 32
            for (Int i = 0; i < kSize; ++i) sums[i] += theta[j] * column[i];
        }
        for (Int i = 0; i < kSize; ++i) out[first + i] = sums[i];
    };
    Int first = 0;
    for (; first + kBlock <= size; first += kBlock) block.template operator()<kBlock>(first);
    for (; first < size; first += kRowAlignment) block.template operator()<kRowAlignment>(first);
}

}  // namespace

EXPORT const char* version() { return DAQP_VERSION; }
EXPORT Daqp* create() { return new Daqp; }
EXPORT void destroy(Daqp* daqp) { delete daqp; }

/// False for a setting that this build does not have.
EXPORT bool set(Daqp* daqp, const char* name, double value) {
    using S = DAQPSettings;
    constexpr std::pair<std::string_view, double S::*> kReal[] = {
        {"primal_tol", &S::primal_tol},     {"dual_tol", &S::dual_tol},
        {"zero_tol", &S::zero_tol},         {"pivot_tol", &S::pivot_tol},
        {"progress_tol", &S::progress_tol}, {"fval_bound", &S::fval_bound},
        {"eps_prox", &S::eps_prox},         {"eta_prox", &S::eta_prox},
        {"sing_tol", &S::sing_tol},         {"refactor_tol", &S::refactor_tol}};
    constexpr std::pair<std::string_view, int S::*> kWhole[] = {{"cycle_tol", &S::cycle_tol},
                                                                {"iter_limit", &S::iter_limit}};
    const auto assign = [&](const auto& table) {
        const auto found =
            std::ranges::find(table, name, [](const auto& entry) { return entry.first; });
        if (found != std::end(table)) daqp->settings.*found->second = value;
        return found != std::end(table);
    };
    return assign(kReal) || assign(kWhole);
}

// Fixed matrices

/// H, A and sense must outlive the solver.
EXPORT int set_up_fixed(Daqp* daqp, int n, int m, int simple, double* H, const double* f, double* A,
                        const double* sides, int* sense, double* weights) {
    daqp->f.assign(f, f + n);
    daqp->lower.assign(sides, sides + m);
    daqp->upper.assign(sides + m, sides + 2 * m);
    daqp->problem = {
        n,     m,       simple, H, daqp->f.data(), A, daqp->upper.data(), daqp->lower.data(),
        sense, nullptr, 0,      0};
    return daqp->set_up(weights);
}

/// The scaling of the limits, and the transpose of R⁻¹, with H = RᵀR. False for a singular H.
EXPORT bool get_factor(Daqp* daqp, double* scaling, double* transposed) {
    DAQPWorkspace& work = daqp->work;
    if (work.n_prox > 0) return false;
    std::copy_n(work.scaling, work.m, scaling);
    for (int j = 0; j < work.n; ++j, transposed += work.n) {
        std::fill_n(transposed, work.n, 0.0);
        transposed[j] = 1;
        daqp_apply_Rinv(&work, transposed);
    }
    return true;
}

/// The product with parameters that change now and then, which gives another product's offset.
EXPORT void refresh_offset(const Parametric* map, const double* theta) {
    add_columns(map->offset, map->columns, theta, map->parameters, map->size, map->values);
}

/// The step that DAQP's generated code takes: a product, and the least-distance problem.
EXPORT int step_fixed(Daqp* daqp, const Parametric* map, const double* theta, const Int* start,
                      Int count, double* inputs) {
    DAQPWorkspace& work = daqp->work;
    const Int n = work.n, m = work.m;
    refresh_offset(map, theta);
    double* lower = map->direct ? work.dlower : daqp->lower.data();
    double* upper = map->direct ? work.dupper : daqp->upper.data();
    for (Int i = 0; i < m; ++i) lower[i] = map->lower[i] + map->values[i];
    for (Int i = 0; i < m; ++i) upper[i] = map->upper[i] + map->values[i];
    if (daqp->mark(start, count)) daqp_reactivate_constraints(&work);
    int flag;
    if (map->direct) {
        work.reuse_ind = 0;
        flag = daqp_ldp(&work);
    } else {
        std::copy_n(map->values + m + map->inputs, n, daqp->f.data());
        flag = daqp->update_and_solve(DAQP_UPDATE_v | DAQP_UPDATE_d);
    }
    const double* solution = map->direct ? work.u : daqp->x.data();
    const Int terms = map->direct && work.n_active == 0 ? 0 : n;
    for (Int i = 0; i < map->inputs; ++i) {
        double sum = map->values[m + i];
        for (Int j = 0; j < terms; ++j) sum += map->to_inputs[i * n + j] * solution[j];
        inputs[i] = sum;
    }
    return flag;
}

// New matrices

/// `sides` has the lower ones and then the upper ones. `sense` must outlive the solver.
EXPORT int set_up_stages(Daqp* daqp, const Stage* stages, Int count, const Int* bounded, Int bounds,
                         int feedback, const double* data, const double* sides, int* sense,
                         double* weights) {
    Condensing& condensing = daqp->condensing.emplace(
        std::vector(stages, stages + count), std::vector(bounded, bounded + bounds), feedback);
    DenseQp& qp = condensing.qp;
    if (!condensing.condense(data, sides, sides + qp.limits)) return DAQP_EXIT_NONCONVEX;
    daqp->problem = {int(qp.variables),
                     int(qp.limits),
                     int(qp.simple),
                     qp.is_least_distance ? nullptr : qp.H.data(),
                     qp.is_least_distance ? nullptr : qp.f.data(),
                     qp.A.data(),
                     qp.upper.data(),
                     qp.lower.data(),
                     sense,
                     nullptr,
                     0,
                     0};
    return daqp->set_up(weights);
}

/// Condenses, solves, and writes the states and inputs of all stages.
EXPORT int step_stages(Daqp* daqp, const double* data, const double* sides, const Int* start,
                       Int count, double* plan) {
    Condensing& condensing = *daqp->condensing;
    if (!condensing.condense(data, sides, sides + condensing.qp.limits)) return DAQP_EXIT_NONCONVEX;
    if (!daqp->problem.H && !condensing.qp.is_least_distance) return DAQP_EXIT_UNSUPPORTED;
    daqp->mark(start, count);
    const int cost = daqp->problem.H ? DAQP_UPDATE_Rinv | DAQP_UPDATE_v : 0;
    const int flag =
        daqp->update_and_solve(cost | DAQP_UPDATE_M | DAQP_UPDATE_d | DAQP_UPDATE_unconstrained);
    if (flag > 0) condensing.expand(data, daqp->x.data(), plan);
    return flag;
}

}  // namespace arrowbench
