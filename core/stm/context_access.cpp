#include <lazywarp/context.hpp>

#include "core/stm/space_time_memory.hpp"

namespace lazywarp {

detail::SharedId Context::make_shared_object(const detail::SharedType& type, detail::ByteView saved) {
    const detail::SharedId id{header_->sends++, self_};
    if (!is_starting_again_) shared_->make(event_, id, type, saved);
    return id;
}

const void* Context::read_shared_object(const detail::SharedId& id, detail::Kind kind) {
    return shared_->read(event_, id, kind);
}

void* Context::write_shared_object(const detail::SharedId& id, detail::Kind kind) {
    return shared_->write(event_, id, kind);
}

void Context::unmake_shared_object(const detail::SharedId& id, detail::Kind kind) {
    shared_->unmake(event_, id, kind);
}

}  // namespace lazywarp
