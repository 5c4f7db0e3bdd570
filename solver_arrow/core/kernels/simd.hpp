// Four or eight doubles at a time, on the vectors of the instruction set that this file is compiled
// for.
//
// Files that are compiled once for each set keep everything but their table of entry points in an
// unnamed namespace and use nothing from the standard library. Otherwise the linker could keep the
// AVX copy of an inline function and run it on a processor without AVX.
#pragma once

#if defined(__FMA__)
#include <immintrin.h>
#endif

namespace solver_arrow {
namespace {

constexpr int kVectorWidth = ARROW_VECTOR_WIDTH;

template <int Width>
struct VectorOf;
template <>
struct VectorOf<2> {
    typedef double Type __attribute__((vector_size(16), may_alias));
};
template <>
struct VectorOf<4> {
    typedef double Type __attribute__((vector_size(32), may_alias));
};
template <>
struct VectorOf<8> {
    // The alignment is spelled out so that UBSan checks it where AVX-512 is emulated.
    typedef double Type __attribute__((vector_size(64), aligned(64), may_alias));
};

template <int Value>
struct Constant {
    constexpr operator int() const { return Value; }
};

/// Calls body(0) ... body(Count - 1) with constants, so that small arrays stay in registers.
template <int Count, class Body>
inline void unroll(Body&& body) {
    if constexpr (Count > 0) {
        unroll<Count - 1>(body);
        body(Constant<Count - 1>{});
    }
}

template <int... Lanes, class Vector>
inline Vector shuffle(Vector a, Vector b) {
#if defined(__clang__)
    return __builtin_shufflevector(a, b, Lanes...);
#else
    return __builtin_shuffle(a, b, decltype(a < b){Lanes...});
#endif
}

/// c - a b, fused where the processor can.
template <class Vector>
inline Vector subtract_product(Vector c, Vector a, Vector b) {
#if defined(__FMA__)
    if constexpr (sizeof(Vector) == 32) return _mm256_fnmadd_pd(a, b, c);
#endif
    return c - a * b;
}

template <int Lanes>
struct Pack {
    static constexpr int kWidth = kVectorWidth < Lanes ? kVectorWidth : Lanes;
    static constexpr int kLanes = Lanes, kParts = Lanes / kWidth;
    using Vector = typename VectorOf<kWidth>::Type;
    Vector part[kParts];

    template <class Function>
    static Pack generate(Function&& function) {
        if constexpr (kParts == 1) {
            return {{function(0)}};
        } else {
            return {{function(0), function(1)}};
        }
    }

    static Pack load(const double* from) {
        return generate([&](int p) { return reinterpret_cast<const Vector*>(from)[p]; });
    }
    static Pack load_unaligned(const double* from) {
        return generate([&](int p) {
            Vector part;
            __builtin_memcpy(&part, from + p * kWidth, sizeof(part));
            return part;
        });
    }
    /// With zeros from the lane `count` on.
    static Pack load_some(const double* from, int count) {
#if ARROW_VECTOR_WIDTH == 8
        if constexpr (Lanes == 8) return {{_mm512_maskz_loadu_pd((1 << count) - 1, from)}};
#endif
        Pack some{};
        unroll<Lanes>([&](int lane) {
            if (lane < count) some.part[lane / kWidth][lane % kWidth] = from[lane];
        });
        return some;
    }
    static Pack splat(double value) {
        return generate([&](int) { return value - Vector{}; });
    }
    void store(double* to) const {
        unroll<kParts>([&](int p) { reinterpret_cast<Vector*>(to)[p] = part[p]; });
    }
    void store_unaligned(double* to) const { __builtin_memcpy(to, part, sizeof(part)); }
    void store_some(double* to, int count) const {
#if ARROW_VECTOR_WIDTH == 8
        if constexpr (Lanes == 8) return _mm512_mask_storeu_pd(to, (1 << count) - 1, part[0]);
#endif
        for (int lane = 0; lane < count; ++lane) to[lane] = (*this)[lane];
    }
    double operator[](int lane) const { return part[lane / kWidth][lane % kWidth]; }

    double sum() const {
        return fold([](auto a, auto b) { return a + b; });
    }
    double largest() const {
        return fold([](auto a, auto b) { return a > b ? a : b; });
    }
    /// Joins the halves, and their halves, down to one lane.
    template <class Join>
    double fold(Join join) const {
        Vector v = kParts == 1 ? part[0] : join(part[0], part[kParts - 1]);
        if constexpr (kWidth == 8) {
            v = join(v, shuffle<4, 5, 6, 7, 0, 1, 2, 3>(v, v));
            v = join(v, shuffle<2, 3, 0, 1, 6, 7, 4, 5>(v, v));
        } else if constexpr (kWidth == 4) {
            v = join(v, shuffle<2, 3, 0, 1>(v, v));
        }
        return join(double{v[0]}, double{v[1]});
    }

    /// a, b, c and d, each folded into one lane. For four lanes only.
    template <class Join>
    static Pack folds(Pack a, Pack b, Pack c, Pack d, Join join) {
        if constexpr (kParts == 1) {
            const auto pairs = [&](Vector u, Vector v) {
                return join(shuffle<0, 4, 2, 6>(u, v), shuffle<1, 5, 3, 7>(u, v));
            };
            const Vector ab = pairs(a.part[0], b.part[0]), cd = pairs(c.part[0], d.part[0]);
            return {{join(shuffle<0, 1, 6, 7>(ab, cd), shuffle<2, 3, 4, 5>(ab, cd))}};
        } else {
            const auto pairs = [&](Pack p, Pack q) {
                const Vector u = join(p.part[0], p.part[1]), v = join(q.part[0], q.part[1]);
                return join(shuffle<0, 2>(u, v), shuffle<1, 3>(u, v));
            };
            return {{pairs(a, b), pairs(c, d)}};
        }
    }
    static Pack sums(Pack a, Pack b, Pack c, Pack d) {
        return folds(a, b, c, d, [](Vector u, Vector v) { return u + v; });
    }
};

using Quad = Pack<4>;
/// A tile's slots, or two tiles' where a vector holds them.
using Lanes = Pack<(kVectorWidth > 4 ? kVectorWidth : 4)>;

template <int N>
inline Pack<N> operator+(Pack<N> a, Pack<N> b) {
    return Pack<N>::generate([&](int p) { return a.part[p] + b.part[p]; });
}
template <int N>
inline Pack<N> operator-(Pack<N> a, Pack<N> b) {
    return Pack<N>::generate([&](int p) { return a.part[p] - b.part[p]; });
}
template <int N>
inline Pack<N> operator*(Pack<N> a, Pack<N> b) {
    return Pack<N>::generate([&](int p) { return a.part[p] * b.part[p]; });
}
template <int N>
inline Pack<N> operator/(Pack<N> a, Pack<N> b) {
    return Pack<N>::generate([&](int p) { return a.part[p] / b.part[p]; });
}
template <int N>
inline Pack<N> operator-(Pack<N> a) {
    return Pack<N>::generate([&](int p) { return -a.part[p]; });
}
template <int N>
inline Pack<N> operator*(double a, Pack<N> b) {
    return Pack<N>::splat(a) * b;
}
template <int N>
inline Pack<N>& operator+=(Pack<N>& a, Pack<N> b) {
    return a = a + b;
}
template <int N>
inline Pack<N>& operator-=(Pack<N>& a, Pack<N> b) {
    return a = a - b;
}

template <int N>
inline Pack<N> subtract_product(Pack<N> c, Pack<N> a, Pack<N> b) {
    return Pack<N>::generate(
        [&](int p) { return subtract_product(c.part[p], a.part[p], b.part[p]); });
}
template <int N>
inline Pack<N> max(Pack<N> a, Pack<N> b) {
    return Pack<N>::generate([&](int p) { return a.part[p] > b.part[p] ? a.part[p] : b.part[p]; });
}
template <int N>
inline Pack<N> min(Pack<N> a, Pack<N> b) {
    return Pack<N>::generate([&](int p) { return a.part[p] < b.part[p] ? a.part[p] : b.part[p]; });
}
template <int N>
inline Pack<N> abs(Pack<N> a) {
    using Vector = typename Pack<N>::Vector;
    using Bits = decltype(Vector{} < Vector{});
    return Pack<N>::generate([&](int p) { return Vector(Bits(a.part[p]) & 0x7FFFFFFFFFFFFFFF); });
}

/// The bits of both. It keeps a NaN among zeros as a sum would, without a sum's latency.
template <int N>
inline Pack<N> either(Pack<N> a, Pack<N> b) {
    using Vector = typename Pack<N>::Vector;
    using Bits = decltype(Vector{} < Vector{});
    return Pack<N>::generate([&](int p) { return Vector(Bits(a.part[p]) | Bits(b.part[p])); });
}

/// Bits that make a NaN in the lanes where a is not between the two, and zero in the others.
template <int N>
inline Pack<N> unless_between(Pack<N> low, Pack<N> a, Pack<N> high) {
    return Pack<N>::generate([&](int p) {
        return
            typename Pack<N>::Vector(~((low.part[p] <= a.part[p]) & (a.part[p] <= high.part[p])));
    });
}

template <int N>
inline Pack<N> sqrt(Pack<N> a) {
    using Vector = typename Pack<N>::Vector;
    return Pack<N>::generate([&](int p) {
#if ARROW_VECTOR_WIDTH >= 4
        if constexpr (sizeof(Vector) == 32) return Vector(_mm256_sqrt_pd(a.part[p]));
#endif
        Vector roots;
        unroll<Pack<N>::kWidth>([&](int lane) { roots[lane] = __builtin_sqrt(a.part[p][lane]); });
        return roots;
    });
}

/// A power of two within a factor of √2 of 1 / √a, for a positive normal number.
template <int N>
inline Pack<N> inverse_root_of_two(Pack<N> a) {
    using Vector = typename Pack<N>::Vector;
    typedef unsigned long long Bits __attribute__((vector_size(sizeof(Vector))));
    // With the biased exponent e, that of the result is 1023 - (e - 1022) / 2.
    return Pack<N>::generate([&](int p) { return Vector((1534 - (Bits(a.part[p]) >> 53)) << 52); });
}

/// Calls body(lane) for the lanes where left > right, which should be few.
template <int N, class Body>
inline void for_each_greater(Pack<N> left, Pack<N> right, Body&& body) {
    unsigned lanes = 0;
#if ARROW_VECTOR_WIDTH == 8
    lanes = _mm512_cmp_pd_mask(left.part[0], right.part[0], _CMP_GT_OQ);
#elif ARROW_VECTOR_WIDTH == 4
    lanes = _mm256_movemask_pd(_mm256_cmp_pd(left.part[0], right.part[0], _CMP_GT_OQ));
#else
    unroll<N>([&](int lane) { lanes |= unsigned{left[lane] > right[lane]} << lane; });
#endif
    for (; lanes != 0; lanes &= lanes - 1) body(__builtin_ctz(lanes));
}

/// a in the lanes where left > right, b in the others.
template <int N>
inline Pack<N> where_greater(Pack<N> left, Pack<N> right, Pack<N> a, Pack<N> b) {
    return Pack<N>::generate(
        [&](int p) { return left.part[p] > right.part[p] ? a.part[p] : b.part[p]; });
}

/// a in the lanes where test > 0, b in the others.
template <int N>
inline Pack<N> where_positive(Pack<N> test, Pack<N> a, Pack<N> b) {
    return Pack<N>::generate([&](int p) { return test.part[p] > 0 ? a.part[p] : b.part[p]; });
}

}  // namespace
}  // namespace solver_arrow
