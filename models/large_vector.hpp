#pragma once

#include <sys/mman.h>

#include <cstddef>
#include <cstdlib>
#include <new>
#include <vector>

namespace lazywarp::models {

/// Asks for huge pages. Without them, random access to a gigabyte spends most of its time in page tables.
template <class T>
struct HugePageAllocator {
    using value_type = T;

    HugePageAllocator() = default;
    template <class Other>
    explicit HugePageAllocator(const HugePageAllocator<Other>& /*other*/) {}

    T* allocate(std::size_t count) {
        constexpr std::size_t huge_page = std::size_t{2} << 20;
        const std::size_t size = count * sizeof(T);
        const std::size_t unit = size >= huge_page ? huge_page : alignof(std::max_align_t);
        void* block = std::aligned_alloc(unit, (size + unit - 1) / unit * unit);
        if (block == nullptr) throw std::bad_alloc();
#ifdef MADV_HUGEPAGE
        if (unit == huge_page) madvise(block, size, MADV_HUGEPAGE);  // a refusal costs nothing but speed
#endif
        return static_cast<T*>(block);
    }
    void deallocate(T* block, std::size_t /*count*/) { std::free(block); }

    friend bool operator==(HugePageAllocator, HugePageAllocator) = default;
};

template <class T>
using LargeVector = std::vector<T, HugePageAllocator<T>>;

}  // namespace lazywarp::models
