#include "core/memory/payload_pool.hpp"

namespace lazywarp::detail {

void PayloadPool::clear() {
    Link* link = large_.next;
    while (link != &large_) {
        Link* const next = link->next;
        ::operator delete(link);
        link = next;
    }
    large_ = {&large_, &large_};
    free_ = {};
    arena_ = {};
    in_use_ = 0;
}

std::byte* PayloadPool::allocate_large(std::size_t size) {
    void* const block = ::operator new(sizeof(Link) + size);
    auto* link = ::new (block) Link{&large_, large_.next};
    large_.next->previous = link;
    large_.next = link;
    return reinterpret_cast<std::byte*>(link + 1);
}

void PayloadPool::deallocate_large(std::byte* data) {
    Link* link = reinterpret_cast<Link*>(data) - 1;
    link->previous->next = link->next;
    link->next->previous = link->previous;
    ::operator delete(link);
}

}  // namespace lazywarp::detail
