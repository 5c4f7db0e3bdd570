// The element-wise work of an iteration, fused into a few passes and built for each instruction
// set.
//
// A bound reads τ v + s = d with s ≥ 0, where v is its slot's value and τ is -1 below and +1 above.
// Its multiplier is z ≥ 0, and t = Σ τ z is the slot's net multiplier. With r = d - τ v - s and
// g = 1 / (s + δ z), the Newton equations τ Δv + Δs - δ Δz = r and z Δs + s Δz = q give
//
//     Δz = g (q - z r + z τ Δv),    Δt = W Δv + h,    W = Σ g z,    h = Σ τ g (q - z r).
//
// A variable adds W to its diagonal. For a row Δt is the unknown itself, with diagonal -1 / W.
// An absent bound rests at s = z = 1 with g = 0.
#pragma once

#include "kernels/sizes.hpp"

namespace solver_arrow {

/// What a tile of slots holds; bits 0 and 1 stand for lower and upper bounds.
inline constexpr unsigned char kHasInequality = 4;

struct BoundView {
    const double *limit, *present;
    double *s, *z, *residual, *gain;
};

struct IterateView {
    int first_tile, end_tile;  ///< Both even.
    const unsigned char* contents;
    const double *is_variable, *is_inequality, *scale, *inverse_scale, *cost_diagonal, *target;
    BoundView bounds[2];
    double *unknowns, *net;
    double *variables, *multipliers;  ///< The unknowns, with zeros in place of the other kind.
    double *cost, *coupled;           ///< See KktSystem::add_products.
    double *residual, *diagonal, *shift;
    double* delta;  ///< Of each slot's bounds.
};

struct DirectionView {
    double* unknowns;
    double *s[2], *z[2], *aim[2];  ///< `aim` is q.
};

/// Norms are in the user's units, except those of the Newton equations.
struct Measures {
    double primal, primal_scale, dual, dual_scale;
    double newton_primal, newton_dual;
    double quadratic, linear, support;  ///< The terms of the duality gap.
    double support_terms;               ///< The sizes of the terms of `support`, summed.
    double complementarity;             ///< Σ s z
    double primal_size, dual_size;      ///< The largest scaled variable and multiplier.
};

struct Reach {
    double primal, dual;  ///< One over the longest steps that keep s and z positive.
    double ds_z, s_dz, ds_dz;
};

/// How to choose q, given an earlier direction with steps α.
struct Aim {
    enum Kind {
        predictor,   ///< -s z
        corrector,   ///< μ - s z - weight Δs Δz
        centrality,  ///< The earlier q, plus what moves (s + α Δs)(z + α Δz) near μ.
    } kind;
    double mu = 0, weight = 0, primal_step = 0, dual_step = 0;
};

struct Passes {
    /// Prepares the arguments of KktSystem::add_products.
    void (*split)(const IterateView&);
    Measures (*measure)(const IterateView&);
    void (*linearise)(const IterateView&, double rho, double delta);
    void (*right_side)(const IterateView&, const Aim&, const DirectionView& earlier,
                       const DirectionView& next);
    /// Completes a direction whose unknowns have been solved for.
    Reach (*expand)(const IterateView&, const DirectionView&);
    void (*advance)(const IterateView&, const DirectionView&, double primal_step, double dual_step);
    /// See InteriorPoint::predict_working_set. The steps are those just taken.
    int (*predict_working_set)(const IterateView&, const DirectionView&, double primal_step,
                               double dual_step, double* working_set);

    static const Passes avx512, avx2, sse, portable;
};

}  // namespace solver_arrow
