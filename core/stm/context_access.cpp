#include <lazywarp/context.hpp>

#include "core/stm/space_time_memory.hpp"

// The members of Context that reach space-time memory.
namespace lazywarp {

detail::SharedId Context::make_shared_object(const detail::SharedType& type, detail::ByteView saved) {
    // The id uses up a number of a send, which makes it unique, and the same under every engine.
    const detail::SharedId id{header_->sends, self_};
    ++header_->sends;
    // When `start` runs again to restore an object, what it made the first time still exists.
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
