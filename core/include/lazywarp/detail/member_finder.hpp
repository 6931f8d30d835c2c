#pragma once

// To restore an object, the library constructs it, runs its `start` again, and then loads it. The members
// that are stored must load as if into a new object, so whatever `start` has done to them must first be
// undone.
//
// C++ cannot list the members of a class. But its `serialize` names those that are stored, so it is called
// with an archive that only notes where each one lies.

#include <cstddef>
#include <cstdint>
#include <lazywarp/detail/archive.hpp>
#include <lazywarp/detail/object_type.hpp>
#include <lazywarp/detail/resource.hpp>
#include <type_traits>
#include <utility>

namespace lazywarp::detail {

template <class T, template <class...> class... Templates>
concept InstanceOfAny = (is_instance_of<T, Templates> || ...);

/// A type of the standard library that is stored with all of its content.
template <class T>
concept StandardHolder = Wrapper<T> || IsForwardList<T> ||
    InstanceOfAny<T, std::basic_string, std::vector, std::deque, std::list, std::map, std::multimap, std::set,
                  std::multiset, std::unordered_map, std::unordered_multimap, std::unordered_set,
                  std::unordered_multiset, std::unique_ptr, std::shared_ptr, std::weak_ptr>;

template <class T>
concept LibraryResource = std::is_same_v<T, Facility> || std::is_same_v<T, Store> ||
    std::is_same_v<T, Container> || std::is_same_v<T, Signal>;

/// An archive that stores nothing. It lists the members that an object's `serialize` names, and those of the
/// structs among them.
class MemberFinder : public ArchiveBase<MemberFinder, true> {
public:
    /// Adds the members of the `T` at `object` to `found`.
    template <class T>
    static void find(void* object, NamedMembers& found) {
        MemberFinder finder({static_cast<std::byte*>(object), sizeof(T)}, found);
        finder.visit(*static_cast<T*>(object));
    }

private:
    friend ArchiveBase;

    MemberFinder(ByteView object, NamedMembers& found) : object_(object), found_(found) {}

    template <class T>
    void visit(T& value) {
        namespace serialization = boost::serialization;
        if constexpr (is_instance_of<T, serialization::nvp>) {
            *this << value.value();
        } else if constexpr (LibraryResource<T> || std::is_pointer_v<T>) {
            add(&value, sizeof value, &leave_to_load);
        } else if constexpr (StandardHolder<T>) {
            add(&value, sizeof value, &reset_holder<T>);
        } else if constexpr (std::is_array_v<T>) {
            for (auto& element : value) *this << element;
        } else if constexpr (HasSerialize<T>) {
            serialization::serialize_adl(*this, value, serialization::version<T>::value);
        } else if constexpr (!std::is_empty_v<T>) {
            block(&value, sizeof value);
        }
    }

    /// Plain bytes need no function to reset them, as they can be copied.
    void block(void* data, std::size_t size) { add(data, size, nullptr); }

    void add(const void* member, std::size_t size, NamedMembers::Reset reset) {
        // For a value that lies before the object, the difference wraps round to a large number.
        const std::size_t offset =
            reinterpret_cast<std::uintptr_t>(member) - reinterpret_cast<std::uintptr_t>(object_.data());
        if (offset < object_.size() && size <= object_.size() - offset) {
            found_.members.push_back({offset, size, reset});
        } else {
            found_.has_outside_values = true;
        }
    }

    /// The reset of a member whose load replaces all of it.
    static void leave_to_load(void* /*member*/, void* /*new_member*/) {}

    /// Gives a `StandardHolder` the content that it has in a new object.
    template <class T>
    static void reset_holder(void* member, void* new_member) {
        T& used = *static_cast<T*>(member);
        T& fresh = *static_cast<T*>(new_member);
        // Unlike a swap, clearing keeps a comparator that refers to its own object.
        if constexpr (requires { used.clear(); }) {
            if (fresh.empty()) {
                used.clear();
                return;
            }
        }
        if constexpr (std::is_swappable_v<T>) std::swap(used, fresh);
    }

    ByteView object_;
    NamedMembers& found_;
};

}  // namespace lazywarp::detail
