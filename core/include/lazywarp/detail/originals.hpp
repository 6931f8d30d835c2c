#pragma once

#include <cstdint>
#include <functional>
#include <lazywarp/detail/kind.hpp>
#include <map>
#include <memory>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

namespace lazywarp::detail {

/// For --check. An *original* is a copy of an event, a process or an item that has never been through
/// serialisation, and so still has any member that its `serialize` leaves out. Through this struct the
/// `Checker` hands originals to one run of a handler, and gets those of what the handler sends.
struct Originals {
    /// An event that the handler has sent, or a process that it has spawned.
    struct Sent {
        /// The count in the event's key.
        std::uint64_t count;
        std::shared_ptr<const void> original;
    };

    /// If this is set, the handler gets it in place of what the event's payload holds.
    std::shared_ptr<const void> incoming;

    std::vector<Sent> sent;
    /// Whether the body of a process has run.
    bool resumed = false;
    /// That process as it was afterwards. It is null if the process has ended.
    std::shared_ptr<const void> suspended;

    /// The originals of the items that have been put, by their bytes. Of two with the same bytes, either will
    /// do for a correct model.
    using Items = std::map<std::string, std::shared_ptr<const void>, std::less<>>;
    /// Null where the handler is to get what an item's bytes hold.
    Items* items = nullptr;
    /// The name of the type of the last item whose original the handler has been given.
    const std::string* item_type = nullptr;

    void keep_item(std::string_view bytes, std::shared_ptr<const void> original) const {
        if (items != nullptr && original) (*items)[std::string(bytes)] = std::move(original);
    }
    /// Returns the original of the item with these bytes, or null if the handler is to load it from them.
    const void* find_item(std::string_view bytes, Kind kind) {
        if (items == nullptr) return nullptr;
        const auto found = items->find(bytes);
        if (found == items->end()) return nullptr;
        item_type = &kind_name(kind);
        return found->second.get();
    }

    /// Makes an original. It is null for a type that cannot differ from its bytes, or cannot be copied.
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
