#pragma once

#include <lazywarp/detail/archive.hpp>
#include <lazywarp/detail/resource.hpp>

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
    template <class T>
    static void find(void* object, NamedMembers& found) {
        MemberFinder({static_cast<std::byte*>(object), sizeof(T)}, found).visit(*static_cast<T*>(object));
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

    void block(void* data, std::size_t size) { add(data, size, nullptr); }

    void add(const void* member, std::size_t size, NamedMembers::Reset reset) {
        const std::size_t offset =
            reinterpret_cast<std::uintptr_t>(member) - reinterpret_cast<std::uintptr_t>(object_.data());
        if (offset < object_.size() && size <= object_.size() - offset) {
            found_.members.push_back({offset, size, reset});
        } else {
            found_.has_outside_values = true;
        }
    }

    static void leave_to_load(void* /*member*/, void* /*new_member*/) {}

    template <class T>
    static void reset_holder(void* member, void* new_member) {
        T& used = *static_cast<T*>(member);
        T& fresh = *static_cast<T*>(new_member);
        // Unlike a swap, this keeps a comparator that refers to its own object.
        if constexpr (requires { used.clear(); }) {
            if (fresh.empty()) return used.clear();
        }
        if constexpr (std::is_swappable_v<T>) std::swap(used, fresh);
    }

    ByteView object_;
    NamedMembers& found_;
};

}  // namespace lazywarp::detail
