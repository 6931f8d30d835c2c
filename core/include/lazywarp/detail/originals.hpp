#pragma once

#include <lazywarp/detail/kind.hpp>
#include <map>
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

    /// Items that have been put, by their bytes. Of two with the same bytes, either will do for a correct
    /// model.
    using Items = std::map<std::string, std::shared_ptr<const void>, std::less<>>;
    /// Null where the handler is to get what the bytes hold.
    Items* items = nullptr;
    /// The type of the last that it has taken from those.
    const std::string* item_type = nullptr;

    void keep_item(std::string_view bytes, std::shared_ptr<const void> original) const {
        if (items != nullptr && original) (*items)[std::string(bytes)] = std::move(original);
    }
    const void* find_item(std::string_view bytes, Kind kind) {
        if (items == nullptr) return nullptr;
        const auto found = items->find(bytes);
        if (found == items->end()) return nullptr;
        item_type = &kind_name(kind);
        return found->second.get();
    }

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
