#include "core/memory/arena.hpp"

#include <sys/mman.h>

#include <algorithm>

namespace lazywarp::detail {

void Arena::add_slab(std::size_t least) {
    constexpr std::size_t page = 4096;
    constexpr std::size_t huge_page = std::size_t{2} << 20;
    const std::size_t wanted =
        std::max(least, total_ < huge_page / 8 ? std::max(total_, 2 * page) : huge_page);
    const std::size_t unit = wanted >= huge_page ? huge_page : page;
    const std::size_t size = (wanted + unit - 1) / unit * unit;
    void* slab = slabs_.emplace_back(std::aligned_alloc(unit, size)).get();
    if (slab == nullptr) throw std::bad_alloc();
#ifdef MADV_HUGEPAGE
    if (unit == huge_page)
        madvise(slab, size, MADV_HUGEPAGE);  // only advice: a refusal costs nothing but speed
#endif
    next_ = slab;
    room_ = size;
    total_ += size;
}

}  // namespace lazywarp::detail
