#pragma once

#include <cstdint>

#if defined(__x86_64__)
#include <xmmintrin.h>
#endif

namespace solver_arrow {

/// Sets this thread's floating-point mode for its lifetime, then puts the old one back.
class FloatMode {
public:
    using Word = std::uint64_t;

    /// Round to nearest, no traps, subnormals flushed to zero. The factor of a long chain decays
    /// into subnormals, which many processors handle a hundred times slower.
    FloatMode() : FloatMode(kSolverMode) {}
    explicit FloatMode(Word mode) : previous_(read()) { write(mode); }
    FloatMode(const FloatMode&) = delete;
    ~FloatMode() { write(previous_); }

    Word previous() const { return previous_; }

private:
#if defined(__x86_64__)
    static constexpr Word kSolverMode = 0x9FC0;  // MXCSR: FTZ, DAZ, all exceptions masked
    static Word read() { return _mm_getcsr(); }
    static void write(Word mode) { _mm_setcsr(static_cast<unsigned>(mode)); }
#elif defined(__aarch64__)
    static constexpr Word kSolverMode = Word{1} << 24;  // FPCR: FZ
    static Word read() {
        Word mode;
        asm volatile("mrs %0, fpcr" : "=r"(mode));
        return mode;
    }
    static void write(Word mode) { asm volatile("msr fpcr, %0" : : "r"(mode)); }
#else
    static constexpr Word kSolverMode = 0;
    static Word read() { return 0; }
    static void write(Word) {}
#endif

    Word previous_;
};

}  // namespace solver_arrow
