// The register-blocked micro-kernels. A tile is 4 x 4, stored by columns. A stack is one to three
// tiles on top of each other, and a panel is a row of stacks, stored stack after stack.
#pragma once

#include "kernels/panel_kernels.hpp"
#include "kernels/simd.hpp"

namespace solver_arrow {
namespace {

template <class T>
T* tile_at(T* values, long tile) {
    return values + tile * kTileArea;
}

template <class Body>
inline void with_height(int height, Body&& body) {
    static_assert(kMaxHeight == 3);
    if (height == 3) {
        body(Constant<3>{});
    } else if (height == 2) {
        body(Constant<2>{});
    } else {
        body(Constant<1>{});
    }
}

/// A stack fixed in registers.
template <int Height>
struct Stack {
    Quad column[Height][kTile];

    template <class Body>
    void each(Body&& body) {
        unroll<Height>([&](int r) {
            unroll<kTile>([&](int c) { body(column[r][c], r * kTileArea + c * kTile); });
        });
    }
};

/// A tile as whole vectors, each with one or two of its columns.
struct Slices {
    static constexpr int kColumns = Lanes::kLanes / kTile, kCount = kTile / kColumns;

    static Lanes load(const double* tile, int slice) {
        return Lanes::load(tile + slice * Lanes::kLanes);
    }
#if ARROW_VECTOR_WIDTH == 8
    /// Four values laid along the rows, and along the columns of one slice.
    static Lanes of_rows(const double* x) {
        return {{_mm512_maskz_broadcast_f64x4(0xFF, Quad::load(x).part[0])}};
    }
    static Lanes of_columns(const double* x, int slice) {
        return {{_mm512_mask_broadcastsd_pd(Lanes::splat(x[2 * slice]).part[0], 0xF0,
                                            _mm_load_sd(x + 2 * slice + 1))}};
    }
    /// Joins the entries of each row of a slice, and those of each column of all slices.
    template <class Join>
    static Quad join_rows(Lanes slice, Join join) {
        return {{join(Quad::Vector(_mm512_maskz_extractf64x4_pd(0xF, slice.part[0], 0)),
                      Quad::Vector(_mm512_maskz_extractf64x4_pd(0xF, slice.part[0], 1)))}};
    }
    template <class Join>
    static Quad join_columns(const Lanes (&slices)[kCount], Join join) {
        const Lanes::Vector a = slices[0].part[0], b = slices[1].part[0];
        return join_rows({{join(shuffle<0, 4, 8, 12, 2, 6, 10, 14>(a, b),
                                shuffle<1, 5, 9, 13, 3, 7, 11, 15>(a, b))}},
                         join);
    }
#else
    static Lanes of_rows(const double* x) { return Quad::load(x); }
    static Lanes of_columns(const double* x, int slice) { return Quad::splat(x[slice]); }
    template <class Join>
    static Quad join_rows(Lanes slice, Join) {
        return slice;
    }
    template <class Join>
    static Quad join_columns(const Lanes (&slices)[kCount], Join join) {
        return Quad::folds(slices[0], slices[1], slices[2], slices[3], join);
    }
#endif
};

constexpr auto kAdd = [](auto a, auto b) { return a + b; };

/// The sweeps of a solve read each tile once, faster than the processor fetches ahead by itself.
constexpr int kPrefetchDistance = 24 * kTileArea;

template <int Tiles>
inline void prefetch(const double* tiles) {
    unroll<2 * Tiles>([&](int line) { __builtin_prefetch(tiles + 8 * line); });
}

#if ARROW_VECTOR_WIDTH == 8
/// gemm on 512-bit vectors. A vector holds two neighbouring columns of a tile, so the even and the
/// odd terms of each sum gather in its two halves. Shuffles compete with multiply-adds for a port,
/// so B comes as (b0 b0 b2 b2), which a load can do, (b1 b1 b3 b3), and their mirror images.
template <int Height>
inline void gemm_column_pairs(Stack<Height>& c, const double* a, int a_stride, const double* b,
                              int b_stride, int tiles) {
    using Wide = VectorOf<8>::Type;
    Wide sum[Height][kTile] = {};
    for (; tiles > 0; --tiles, a += a_stride, b += b_stride) {
        unroll<2>([&](int pair) {
            const Wide right = reinterpret_cast<const Wide*>(b)[pair];
            unroll<2>([&](int j) {
                const Wide straight = j == 0 ? Wide(_mm512_maskz_movedup_pd(0xFF, right))
                                             : shuffle<1, 1, 3, 3, 5, 5, 7, 7>(right, right);
                const Wide mirrored = shuffle<2, 3, 0, 1, 6, 7, 4, 5>(straight, straight);
                unroll<Height>([&](int r) {
                    const Wide left = reinterpret_cast<const Wide*>(a + r * kTileArea)[pair];
                    sum[r][j] += left * straight;
                    sum[r][j + 2] += left * mirrored;
                });
            });
        });
    }
    unroll<Height>([&](int r) {
        unroll<2>([&](int j) {
            const Wide straight = sum[r][j], mirrored = sum[r][j + 2];
            const Wide columns = shuffle<0, 1, 10, 11, 8, 9, 2, 3>(straight, mirrored) +
                                 shuffle<4, 5, 14, 15, 12, 13, 6, 7>(straight, mirrored);
            c.column[r][j] -= Quad{{_mm512_maskz_extractf64x4_pd(0xF, columns, 0)}};
            c.column[r][j + 2] -= Quad{{_mm512_maskz_extractf64x4_pd(0xF, columns, 1)}};
        });
    });
}
#endif

/// C -= A Bᵀ, with A a panel and B a row of tiles. With A = B D it is the syrk of LDLᵀ.
template <int Height>
inline void gemm(Stack<Height>& c, const double* a, int a_stride, const double* b, int b_stride,
                 int tiles) {
#if ARROW_VECTOR_WIDTH == 8
    // Folding the halves costs as much as one tile does.
    if (tiles >= 3) return gemm_column_pairs(c, a, a_stride, b, b_stride, tiles);
#endif
#if defined(__aarch64__)
    // NEON's 32 registers hold a whole stack: 24 sums, 6 vectors of A and the factors from B.
    constexpr int kRows = Height;
#else
    // Sixteen 128-bit registers hold the sums of one tile only.
    constexpr int kRows = Quad::kParts == 1 ? Height : 1;
#endif
    unroll<Height / kRows>([&](int first) {
        const double* left = a + first * kTileArea;
        const double* right = b;
        for (int t = tiles; t > 0; --t, left += a_stride, right += b_stride) {
            unroll<kTile>([&](int k) {
                Quad rows[kRows];
                unroll<kRows>(
                    [&](int r) { rows[r] = Quad::load(left + r * kTileArea + k * kTile); });
                unroll<kTile>([&](int j) {
                    const Quad factor = Quad::splat(right[k * kTile + j]);
                    unroll<kRows>([&](int r) {
                        Quad& sum = c.column[first + r][j];
                        sum = subtract_product(sum, rows[r], factor);
                    });
                });
            });
        }
    });
}

/// Square-root-free Cholesky S + diag(shift) = L D Lᵀ of one tile, from its lower triangle. The
/// pivot tile gets L below its diagonal, D⁻¹ on it and Lᵀ above. Returns the number of pivots
/// that lack the expected sign; each is taken as infinite, which drops its unknown.
inline int potrf(const Quad (&s)[kTile], const double* shift, const double* sign, double* pivot,
                 double* inverse_pivot) {
    double entry[kTile][kTile];
    unroll<kTile>([&]<int J>(Constant<J>) {
        unroll<kTile - J>([&](int i) { entry[J][J + i] = s[J][J + i]; });
        entry[J][J] += shift[J];
    });
    int failures = 0;
    unroll<kTile>([&]<int J>(Constant<J>) {
        double inverse = 1 / entry[J][J];
        if (!(entry[J][J] * sign[J] > 1e-300)) [[unlikely]] {
            inverse = 0;
            ++failures;
        }
        pivot[J * kTile + J] = inverse_pivot[J] = inverse;
        unroll<kTile - 1 - J>([&]<int Offset>(Constant<Offset>) {
            constexpr int K = J + 1 + Offset;
            const double multiplier = entry[J][K] * inverse;
            pivot[J * kTile + K] = pivot[K * kTile + J] = multiplier;
            unroll<kTile - K>([&](int i) { entry[K][K + i] -= entry[J][K + i] * multiplier; });
        });
    });
    return failures;
}

/// U = S L⁻ᵀ and L' = U D⁻¹ for the tiles of a stack from First on.
template <int First, int Height>
inline void trsm(Stack<Height>& s, const double* pivot, double* unscaled, double* scaled) {
    unroll<kTile>([&]<int J>(Constant<J>) {
        unroll<J>([&](int k) {
            const Quad multiplier = Quad::splat(pivot[k * kTile + J]);
            unroll<Height - First>([&](int r) {
                Quad(&tile)[kTile] = s.column[First + r];
                tile[J] = subtract_product(tile[J], tile[k], multiplier);
            });
        });
    });
    unroll<kTile>([&](int j) {
        const Quad inverse = Quad::splat(pivot[j * kTile + j]);
        unroll<Height - First>([&](int r) {
            const int offset = (First + r) * kTileArea + j * kTile;
            s.column[First + r][j].store(unscaled + offset);
            (s.column[First + r][j] * inverse).store(scaled + offset);
        });
    });
}

/// x = L⁻¹ x, or L⁻ᵀ x.
template <bool Transposed>
inline Quad trsv(const double* pivot, Quad x) {
    alignas(32) static constexpr double kLane[kTile] = {0, 1, 2, 3};
    unroll<kTile - 1>([&](int step) {
        const int j = Transposed ? kTile - 1 - step : step;
        const Quad distance = Quad::load(kLane) - Quad::splat(j);
        const Quad column = where_positive(Transposed ? -distance : distance,
                                           Quad::load(pivot + j * kTile), Quad{});
        x = subtract_product(x, column, Quad::splat(x[j]));
    });
    return x;
}

/// y -= A x, where stack t of the panel A meets the tile columns[t] of x.
template <int Height>
inline void gemv(Quad (&y)[Height], const double* a, const int* columns, int tiles,
                 const double* x) {
    Lanes sum[Height][2] = {};
    for (int t = 0; t < tiles; ++t, a += Height * kTileArea) {
        const double* source = x + columns[t] * kTile;
        prefetch<Height>(a + kPrefetchDistance);
        unroll<Slices::kCount>([&](int k) {
            const Lanes factor = Slices::of_columns(source, k);
            unroll<Height>(
                [&](int r) { sum[r][k % 2] += Slices::load(tile_at(a, r), k) * factor; });
        });
    }
    if (tiles == 0) return;
    unroll<Height>([&](int r) { y[r] -= Slices::join_rows(sum[r][0] + sum[r][1], kAdd); });
}

/// Aᵀ x for one stack.
template <int Height>
inline Quad transposed_product(const double* a, const Quad* x) {
    Quad sum[kTile];
    unroll<kTile>([&](int k) {
        sum[k] = Quad::load(a + k * kTile) * x[0];
        unroll<Height - 1>(
            [&](int r) { sum[k] += Quad::load(a + (r + 1) * kTileArea + k * kTile) * x[r + 1]; });
    });
    return Quad::sums(sum[0], sum[1], sum[2], sum[3]);
}

/// y -= Aᵀ x, last stack first: the order in which a backward sweep needs the results.
template <int Height>
inline void gemv_transposed(double* y, const double* a, const int* columns, int tiles,
                            const double* x) {
    Lanes own[Height];
    unroll<Height>([&](int r) { own[r] = Slices::of_rows(x + r * kTile); });
    for (int t = tiles - 1; t >= 0; --t) {
        double* target = y + columns[t] * kTile;
        const double* stack = a + static_cast<long>(t) * Height * kTileArea;
        prefetch<Height>(stack - kPrefetchDistance);
        Lanes dots[Slices::kCount];
        unroll<Slices::kCount>([&](int k) {
            dots[k] = Slices::load(stack, k) * own[0];
            unroll<Height - 1>(
                [&](int r) { dots[k] += Slices::load(tile_at(stack, r + 1), k) * own[r + 1]; });
        });
        (Quad::load(target) - Slices::join_columns(dots, kAdd)).store(target);
    }
}

}  // namespace
}  // namespace solver_arrow
