#pragma once

#include <cstddef>
#include <new>
#include <vector>

namespace solver_arrow {

template <class T>
struct CacheLineAllocator {
    using value_type = T;
    static constexpr std::align_val_t kAlignment{64};

    CacheLineAllocator() = default;
    template <class U>
    CacheLineAllocator(const CacheLineAllocator<U>&) {}

    T* allocate(std::size_t count) {
        return static_cast<T*>(::operator new(count * sizeof(T), kAlignment));
    }
    void deallocate(T* data, std::size_t) { ::operator delete(data, kAlignment); }
    bool operator==(const CacheLineAllocator&) const = default;
};

/// Storage that the kernels may read with aligned loads.
using Buffer = std::vector<double, CacheLineAllocator<double>>;

}  // namespace solver_arrow
