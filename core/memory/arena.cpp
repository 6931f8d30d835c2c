#include "core/memory/arena.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <new>

namespace lazywarp::detail {
namespace {

constexpr std::size_t arena_page_bytes = 4096;
constexpr std::size_t arena_huge_page_bytes = std::size_t{2} << 20;
constexpr std::size_t first_slab_bytes = 2 * arena_page_bytes;
/// An arena doubles until it has this much, and then grows by huge pages. So a small one never pays for a
/// whole huge page, and a large one has little memory outside them.
constexpr std::size_t most_bytes_in_small_slabs = arena_huge_page_bytes / 8;

}  // namespace

void Arena::add_slab(std::size_t least_bytes) {
    const bool is_small = total_ < most_bytes_in_small_slabs;
    const std::size_t usual_bytes = is_small ? std::max(total_, first_slab_bytes) : arena_huge_page_bytes;
    const std::size_t wanted = std::max(least_bytes, usual_bytes);
    const std::size_t page = wanted >= arena_huge_page_bytes ? arena_huge_page_bytes : arena_page_bytes;
    const std::size_t size = (wanted + page - 1) / page * page;
    void* slab = slabs_.emplace_back(std::aligned_alloc(page, size)).get();
    if (slab == nullptr) throw std::bad_alloc();
#ifdef MADV_HUGEPAGE
    // This is only advice: a refusal costs nothing but speed.
    if (page == arena_huge_page_bytes) madvise(slab, size, MADV_HUGEPAGE);
#endif
    next_ = slab;
    room_ = size;
    total_ += size;
}

}  // namespace lazywarp::detail
