#pragma once

#include <cstddef>
#include <memory>
#include <span>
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

/// Sizes the storage for some zeroed vectors of one length, and points each at its part.
void share_out(Buffer& storage, std::size_t length, std::span<double** const> vectors);

/// A Buffer's memory, left as it comes: pages that are never used cost nothing.
class Scratch {
public:
    explicit Scratch(std::size_t count)
        : data_(CacheLineAllocator<double>().allocate(count), Free{count}) {}

    double* data() { return data_.get(); }

private:
    struct Free {
        std::size_t count;
        void operator()(double* data) const {
            CacheLineAllocator<double>().deallocate(data, count);
        }
    };

    std::unique_ptr<double, Free> data_;
};

}  // namespace solver_arrow
