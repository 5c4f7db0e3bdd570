#include "support/buffer.hpp"

#include <sys/mman.h>

#include <new>

namespace solver_arrow {
namespace {

constexpr std::size_t kCacheLine = 64, kHugePage = std::size_t{2} << 20;

std::align_val_t alignment_for(std::size_t bytes) {
    return std::align_val_t{bytes >= kHugePage ? kHugePage : kCacheLine};
}

}  // namespace

void* allocate_aligned(std::size_t bytes) {
    void* data = ::operator new(bytes, alignment_for(bytes));
#if defined(MADV_HUGEPAGE)
    if (bytes >= kHugePage) madvise(data, bytes / kHugePage * kHugePage, MADV_HUGEPAGE);
#endif
    return data;
}

void free_aligned(void* data, std::size_t bytes) { ::operator delete(data, alignment_for(bytes)); }

void share_out(Buffer& storage, std::size_t length, std::span<double** const> vectors) {
    // An odd number of cache lines apart, the vectors do not compete for the same cache sets.
    const std::size_t stride = ((length + 7) / 8 | 1) * 8;
    storage.resize(stride * vectors.size());
    for (std::size_t i = 0; i < vectors.size(); ++i) *vectors[i] = storage.data() + i * stride;
}

}  // namespace solver_arrow
