// The cost model: how long each kind of work takes, in nanoseconds on a typical core.
//
// Every choice between two ways of working compares these estimates. They follow from the structure
// alone, so that no answer depends on a clock. tests/solver/calibrate_costs.py fits the rates of
// the factor to a machine, and shows how well those in use predict its times.
#pragma once

namespace solver_arrow {

/// A shorter factorisation ends before anyone would notice that it ignored a request to stop.
inline constexpr double kLeastFlopsToCancel = 5e8;

/// The estimated time of each operation on one factor.
struct Costs {
    double factor;  ///< One factorisation.
    double solve;   ///< One solve with it.
    double pass;    ///< One element-wise pass over the unknowns.

    // What a factorisation and a solve take for each flop, each 4 × 4 tile and each pivot.
    static constexpr double kFlop = 0.05, kFactorTile = 15, kFactorPivot = 20;
    static constexpr double kSolveTile = 8, kSolvePivot = 8;
    static constexpr double kSolvesPerIteration = 2.6;

    static constexpr double pass_over(double slots) { return 10 + 0.12 * slots; }

    /// From the tiles that a solve reads, the unknowns that are factorised, and all unknowns.
    static constexpr Costs of(double flops, double tiles, double pivots, double slots) {
        const double pass = pass_over(slots);
        return {.factor = kFlop * flops + kFactorTile * tiles + kFactorPivot * pivots,
                .solve = kSolveTile * tiles + kSolvePivot * pivots + 4 * pass,
                .pass = pass};
    }

    /// What a Riccati recursion has, with its padding.
    struct Stages {
        double count = 0, inputs = 0;
        double flops = 0, entries = 0;  ///< Of a factorisation, and those that a solve reads.
        double row_flops = 0, strips = 0, columns = 0;
    };
    static constexpr double kStageFlop = 0.06, kFactorStage = 90, kFactorInput = 40;
    static constexpr double kSolveEntry = 0.25, kSolveStage = 50;
    static constexpr Costs of(const Stages& s, double slots) {
        const double pass = pass_over(slots);
        return {.factor = kStageFlop * s.flops + kFactorStage * s.count + kFactorInput * s.inputs +
                          0.5 * s.row_flops + 30 * s.strips,
                .solve = kSolveEntry * s.entries + kSolveStage * s.count + 20 * s.strips +
                         3 * s.columns + 4 * pass,
                .pass = pass};
    }

    /// A solve for as many right-hand sides as a vector has lanes.
    double batch() const { return 1.5 * solve + 30 * pass; }
    /// A new factor for a working set, and the refinement of its first solution.
    double refactorisation() const { return factor + 2 * solve; }
    /// An interior-point iteration.
    constexpr double iteration() const { return factor + kSolvesPerIteration * solve + 100 * pass; }
    /// One active-set pivot beside a Schur complement of this size, if its column is known.
    double pivot(double schur_size) const { return pass * (0.6 * schur_size + 8); }
    /// Several, with their columns. A third of those are guesses that go unused.
    double pivots(double count, double schur_size, int lanes) const {
        return count * (pivot(schur_size + count / 2) + 1.5 * batch() / lanes);
    }
    /// A whole solve, halfway between a warm and a cold one, with so many factorisations.
    double typical_solve(double factorizations) const {
        return factorizations * factor + 3 * solve + pivots(4, 0, 4);
    }

    /// One on a new factor, if that is exact, and else with its refinement.
    double fresh_solve(bool exact) const { return factor + (exact ? 2 : 3.5) * solve; }

    /// Condensing a problem's vectors, and expanding and checking its solution.
    static double condensing_sweeps(double entries, double stages, double slots) {
        return 3000 + 0.5 * entries + 120 * stages + 20 * slots;
    }
    /// Condensing its matrices, from the entries that all columns sweep over and those they give.
    static double forming(double swept, double formed) { return 3.5 * kFlop * swept + 10 * formed; }
    /// One visit to an entry of the matrix, in the search for the largest matching.
    static constexpr double kMatchingVisit = 20;
};

/// The size of a factorisation that is still being planned.
struct Cost {
    double flops = 0;
    double entries = 0;
    double pivots = 0;
    double handicap = 0;  ///< Time that the counts do not show.

    /// potrf, trsm and syrk on a diagonal block with rows below it.
    static Cost of_block(double size, double below) {
        return {size * size * size / 3 + below * size * size + below * below * size,
                size * (size + 1) / 2 + below * size, size};
    }

    Cost& operator+=(const Cost& other) {
        flops += other.flops;
        entries += other.entries;
        pivots += other.pivots;
        handicap += other.handicap;
        return *this;
    }

    /// The part of Costs::iteration() that depends on the order of elimination.
    double time() const {
        return Costs::kFlop * flops + kTimePerEntry * entries + kTimePerPivot * pivots + handicap;
    }

    static constexpr double kTimePerEntry =
        (Costs::kFactorTile + Costs::kSolvesPerIteration * Costs::kSolveTile) / 16;
    static constexpr double kTimePerPivot =
        Costs::kFactorPivot + Costs::kSolvesPerIteration * Costs::kSolvePivot;
};

}  // namespace solver_arrow
