#pragma once

#include "types/isa.hpp"

namespace solver_arrow {

/// One instruction set's build of a table of routines. Throws std::invalid_argument if that set
/// cannot run here.
template <class Table>
const Table& built_for(Isa isa) {
    switch (resolve(isa)) {
#if defined(ARROW_X86)
        case Isa::avx512:
            return Table::avx512;
        case Isa::avx2:
            return Table::avx2;
        case Isa::sse:
            return Table::sse;
#endif
        default:
            return Table::portable;
    }
}

}  // namespace solver_arrow
