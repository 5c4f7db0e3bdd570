#pragma once

#include <cstddef>
#include <vector>

namespace solver_arrow {

/// On a cache line; if large, on huge pages where the system has them, to spare the TLB.
void* allocate_aligned(std::size_t bytes);
void free_aligned(void* data, std::size_t bytes);

template <class T>
struct CacheLineAllocator {
    using value_type = T;

    CacheLineAllocator() = default;
    template <class U>
    CacheLineAllocator(const CacheLineAllocator<U>&) {}

    T* allocate(std::size_t count) { return static_cast<T*>(allocate_aligned(count * sizeof(T))); }
    void deallocate(T* data, std::size_t count) { free_aligned(data, count * sizeof(T)); }
    bool operator==(const CacheLineAllocator&) const = default;
};

/// Storage that the kernels may read with aligned loads.
using Buffer = std::vector<double, CacheLineAllocator<double>>;

}  // namespace solver_arrow
