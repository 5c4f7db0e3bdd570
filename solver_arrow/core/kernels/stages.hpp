// The stage-wise form of the Newton matrix, as the kernels of the Riccati back end see it.
//
// Stage k has the variables w = (s, u), its state and its inputs, in successive slots. The next
// state follows from rows of the matrix, which read π s⁺ = π F w + r with a pivot π of ±1 each. The
// state begins with those inputs of the stage before that this one uses too, as rate terms do. They
// are *carried*: they lie in both stages' windows, and F copies them by rows that have no unknown.
//
// All other rows lie within a window, but for at most one *slack*, a variable that is in nothing
// but rows of that window.
//
// The blocks stay as they were written, so that a new one can replace an old one alone. The kernels
// take and give the vectors of the scaled problem, and apply the scale to those instead.
#pragma once

namespace solver_arrow {

/// What a factorisation had to do about its pivots. Later is worse.
enum class Pivots { exact, regularised, failed };

/// Matrices are stored by rows. Their rows and columns are padded with zeros to whole quads.
struct Stage {
    int window, multipliers;          ///< The first slots of w, and of the rows that give s⁺.
    int carried, states, size, next;  ///< The lengths of the carried part, s, w and s⁺.
    int shape;                        ///< One of kShapes, or else negative.

    /// The rows' entries Aᵀ = -πFᵀ and the weights off the diagonal, H, as they were written, and
    /// F. Without such weights there is no H.
    struct Blocks {
        double *dynamics, *transposed, *hessian;
    };
    Blocks own;  ///< Where its values are written.
    Blocks use;  ///< Where they are read: equal stages share the first one's, which stay in cache.

    double* cost_to_go;     ///< P, of s.
    double* gain;           ///< G, with a row for each input: u = G (s, h).
    double* inverse_pivot;  ///< 1 for the states, and D⁻¹ for the inputs.
    Pivots pivots;          ///< The worst of this stage's and the later ones'.
    double* work;           ///< The (p, h) of a solve.
    double* batch_work;

    int first_row, end_row;  ///< In StagesView::rows.
};

/// Stages with this many quads in both s and s⁺, and this many in w, have kernels of their own.
inline constexpr int kShapes[][2] = {{1, 1}, {1, 2}, {2, 2}, {2, 3}, {3, 3}, {3, 4}};

/// Four slacks and their rows, or four rows without a slack. A quad of slots holds the slacks, and
/// each later quad one row of each.
struct Bundle {
    int slacks;  ///< A slot; -1 if there are none.
    int first_strip, end_strip;
};

/// Four rows, as a quad of values for each variable that any of them holds.
struct Strip {
    int rows;  ///< A slot.
    int first_column, end_column;
};

/// One row, as the factorisation of its stage meets it. The rows of a slack come in a run.
struct Row {
    int slot;
    int first_entry, end_entry;
    bool has_earlier, has_later;  ///< Rows of the same slack.
};

struct Entry {
    int column;  ///< In the window.
    int value;   ///< In StagesView::values.
};

struct StagesView {
    Stage* stages;  ///< An empty one follows the last.
    int last;       ///< The number of the last stage.
    /// The slots hold the windows, then from these on the rows of the dynamics, and the bundles.
    int first_multiplier, first_bundled;
    const double* is_state;  ///< For the slots of the windows.
    const double* is_used;   ///< 0 in padding, and for the rows that copy.

    const Bundle* bundles;
    int bundle_count;
    const Strip* strips;
    const int* columns;          ///< The slot of each quad of `values`.
    const double* given_values;  ///< As they were written.
    double* values;              ///< The same, scaled.
    const Row* rows;
    const Entry* entries;

    // These have an entry for each slot, and use those of their kind.
    double* weights;   ///< The diagonal of the cost.
    double* given;     ///< 1 in a window, π for the dynamics, and the slack's factor in other rows.
    double* factor;    ///< The same, scaled.
    double* inverse;   ///< One over it, and for other rows and slacks one over their pivot.
    double* unscaled;  ///< The vector of a product.
    double* pull;      ///< How far a row moves its slack, for each unit by which it is missed.

    double* scratch;
};

}  // namespace solver_arrow
