// The AVX-512 intrinsics that the kernels use, lane by lane, so that they run on AVX2.
// qemu has no AVX-512, and Debian's SIMDe lacks the masked loads and stores. The compiler splits
// the kernels' other 512-bit operations by itself. An intrinsic that is missing here fails to
// build.
#pragma once

#include <immintrin.h>

namespace solver_arrow {
namespace {

// Functions of this namespace hide those of <immintrin.h>.

template <class Value>
__m512d in_lanes(unsigned mask, __m512d others, Value value) {
    for (int lane = 0; lane < 8; ++lane) {
        if (mask >> lane & 1) others[lane] = value(lane);
    }
    return others;
}

inline __m512d _mm512_maskz_loadu_pd(__mmask8 mask, const double* from) {
    return in_lanes(mask, __m512d{}, [&](int lane) { return from[lane]; });
}

inline void _mm512_mask_storeu_pd(double* to, __mmask8 mask, __m512d a) {
    for (int lane = 0; lane < 8; ++lane) {
        if (mask >> lane & 1) to[lane] = a[lane];
    }
}

inline __m512d _mm512_maskz_broadcast_f64x4(__mmask8 mask, __m256d a) {
    return in_lanes(mask, __m512d{}, [&](int lane) { return a[lane % 4]; });
}

inline __m512d _mm512_mask_broadcastsd_pd(__m512d others, __mmask8 mask, __m128d a) {
    return in_lanes(mask, others, [&](int) { return a[0]; });
}

inline __m512d _mm512_maskz_movedup_pd(__mmask8 mask, __m512d a) {
    return in_lanes(mask, __m512d{}, [&](int lane) { return a[lane - lane % 2]; });
}

// Without optimisation GCC defines these two as macros, and Clang always does.
#undef _mm512_maskz_extractf64x4_pd
#undef _mm512_cmp_pd_mask

inline __m256d _mm512_maskz_extractf64x4_pd(__mmask8 mask, __m512d a, int half) {
    __m256d part{};
    for (int lane = 0; lane < 4; ++lane) {
        if (mask >> lane & 1) part[lane] = a[4 * half + lane];
    }
    return part;
}

inline __mmask8 _mm512_cmp_pd_mask(__m512d a, __m512d b, int comparison) {
    if (comparison != _CMP_GT_OQ) __builtin_trap();
    __mmask8 mask = 0;
    for (int lane = 0; lane < 8; ++lane) mask |= (a[lane] > b[lane]) << lane;
    return mask;
}

}  // namespace
}  // namespace solver_arrow
