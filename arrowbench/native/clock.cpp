// Makes a list of C calls and clocks them, with no interpreter between. See compiled.py.
#include <chrono>
#include <cstdint>
#include <utility>

namespace {

using Word = std::intptr_t;
using Clock = std::chrono::steady_clock;

// A program is a list of words. Each instruction starts with one of these.
enum Instruction : Word { kEnd, kStart, kStop, kShortCall, kLongCall };
constexpr std::size_t kFewArguments = 6, kManyArguments = 32;

template <std::size_t>
using Argument = Word;

// The C calling conventions pass integers and pointers alike, and ignore surplus arguments.
template <std::size_t... I>
int call(const Word*& at, std::index_sequence<I...>) {
    const Word* own = std::exchange(at, at + 1 + sizeof...(I));
    return reinterpret_cast<int (*)(Argument<I>...)>(own[0])(own[1 + I]...);
}

}  // namespace

/// Writes the seconds from each start to its stop into `laps`. Returns what the last call did.
extern "C" [[gnu::visibility("default")]] int run_program(const Word* at, double* laps) {
    Clock::time_point started;
    int result = 0;
    for (;;) {
        switch (*at++) {
            case kStart:
                started = Clock::now();
                break;
            case kStop:
                *laps++ = std::chrono::duration<double>(Clock::now() - started).count();
                break;
            case kShortCall:
                result = call(at, std::make_index_sequence<kFewArguments>());
                break;
            case kLongCall:
                result = call(at, std::make_index_sequence<kManyArguments>());
                break;
            default:
                return result;
        }
    }
}
