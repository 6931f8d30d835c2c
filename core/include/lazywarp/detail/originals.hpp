#pragma once

#include <memory>
#include <vector>

namespace lazywarp::detail {

/// For --check: copies of events and processes that have never been through serialisation.
struct Originals {
    /// If set, the handler gets this in place of the event's payload.
    std::shared_ptr<const void> incoming;

    /// What the handler has sent or spawned, by the sender's count.
    std::vector<std::pair<std::uint64_t, std::shared_ptr<const void>>> sent;
    /// Whether the body of a process ran, and the process afterwards unless it ended.
    bool resumed = false;
    std::shared_ptr<const void> suspended;

    /// Null for a type that cannot differ from its bytes, or cannot be copied.
    template <class T>
    static std::shared_ptr<const void> copy_of(const T& value) {
        if constexpr (!std::is_trivially_copyable_v<T> && std::is_copy_constructible_v<T>) {
            return std::make_shared<const T>(value);
        } else {
            return nullptr;
        }
    }
};

}  // namespace lazywarp::detail
