#pragma once

// A `serialize` for the standard types for which Boost 1.74 has none that works, and for plain structs.
//
// The overloads at the end take any `T` that meets a constraint. That makes them better than Boost's own
// fallback, but worse than one that a model has written for such a type, so the two do not clash.
//
// To *transfer* is to save or to load, whichever the archive does.

#include <boost/archive/binary_iarchive.hpp>
#include <boost/archive/binary_oarchive.hpp>
#include <cstddef>
#include <cstdint>
#include <iterator>
#include <lazywarp/detail/padding.hpp>
#include <lazywarp/detail/storable.hpp>
#include <optional>
#include <queue>
#include <stack>
#include <stdexcept>
#include <tuple>
#include <type_traits>
#include <variant>
#include <vector>

namespace lazywarp::detail {

/// A standard type that wraps other values. One that is plain does not count, as it is stored as bytes.
template <class T>
concept Wrapper = !Plain<T> && (is_instance_of<T, std::optional> || is_instance_of<T, std::variant> ||
                                is_instance_of<T, std::tuple> || is_instance_of<T, std::queue> ||
                                is_instance_of<T, std::stack> || is_instance_of<T, std::priority_queue>);

/// A std::forward_list is known by its members, so that its header need not be included.
template <class T>
concept IsForwardList = requires(T& list) {
    list.before_begin();
    typename T::allocator_type;
}
&&!probe::HasMemberSerialize<T>;

template <class Archive, class... Members>
void transfer_each(Archive& archive, Members&... members) {
    // clang-format off
    ((archive & members), ...);
    // clang-format on
}

/// Gives `variant` a new value of its type with the index `wanted`. It tries each index from `index` on.
template <std::size_t index = 0, class T>
void emplace_alternative(T& variant, std::uint64_t wanted) {
    if constexpr (index < std::variant_size_v<T>) {
        if (index == wanted) {
            variant.template emplace<index>();
        } else {
            emplace_alternative<index + 1>(variant, wanted);
        }
    }
}

template <class Archive, class T>
void transfer_variant(Archive& archive, T& variant) {
    std::uint64_t index = variant.index();
    transfer_each(archive, index);
    if (index >= std::variant_size_v<T>) throw std::runtime_error("a variant holds none of its types");
    if constexpr (Archive::is_loading::value) emplace_alternative(variant, index);
    std::visit([&](auto& value) { transfer_each(archive, value); }, variant);
}

template <class Archive, class T>
void transfer_optional(Archive& archive, T& optional) {
    bool has_value = optional.has_value();
    transfer_each(archive, has_value);
    if constexpr (Archive::is_loading::value) {
        optional.reset();
        if (has_value) optional.emplace();
    }
    if (has_value) transfer_each(archive, *optional);
}

template <class Archive, class T>
void transfer_wrapper(Archive& archive, T& wrapper) {
    if constexpr (is_instance_of<T, std::optional>) {
        transfer_optional(archive, wrapper);
    } else if constexpr (is_instance_of<T, std::variant>) {
        transfer_variant(archive, wrapper);
    } else if constexpr (is_instance_of<T, std::tuple>) {
        std::apply([&](auto&... members) { transfer_each(archive, members...); }, wrapper);
    } else {
        // A queue or a stack keeps its container in the protected member `c`, which a derived class may name.
        struct Opened : T {
            static auto& container_of(T& adaptor) { return adaptor.*&Opened::c; }
        };
        transfer_each(archive, Opened::container_of(wrapper));
    }
}

template <class Archive, class T>
void transfer_forward_list(Archive& archive, T& list) {
    auto size = static_cast<std::uint64_t>(std::distance(list.begin(), list.end()));
    transfer_each(archive, size);
    if constexpr (Archive::is_loading::value) {
        list.clear();
        auto last = list.before_begin();
        for (std::uint64_t index = 0; index < size; ++index) {
            last = list.emplace_after(last);
            transfer_each(archive, *last);
        }
    } else {
        for (auto& element : list) transfer_each(archive, element);
    }
}

/// Whether `T` is a plain struct without a `serialize`, and `Archive` is one of Boost's own, which types with
/// pointers go through. The library's archive copies such a struct by itself, but Boost's needs to be told
/// how.
template <class T, class Archive>
concept BareIn = (std::is_same_v<Archive, boost::archive::binary_oarchive> ||
                  std::is_same_v<Archive, boost::archive::binary_iarchive>)&&Plain<T> &&
                 !HasSerialize<T> && !requires(T & value, Archive& archive) {
    value.serialize(archive, 0U);
};

}  // namespace lazywarp::detail

namespace boost::serialization {

template <class Archive, class T>
requires lazywarp::detail::Wrapper<T>
void serialize(Archive& archive, T& wrapper, const unsigned /*version*/) {
    lazywarp::detail::transfer_wrapper(archive, wrapper);
}

template <class Archive, class T>
requires lazywarp::detail::IsForwardList<T>
void serialize(Archive& archive, T& list, const unsigned /*version*/) {
    lazywarp::detail::transfer_forward_list(archive, list);
}

template <class Archive, class T>
requires lazywarp::detail::BareIn<T, Archive>
void serialize(Archive& archive, T& value, const unsigned /*version*/) {
    if constexpr (!std::is_empty_v<T> && Archive::is_loading::value) {
        archive.load_binary(&value, sizeof value);
    } else if constexpr (!std::is_empty_v<T>) {
        std::vector<std::byte> bytes(sizeof value);
        lazywarp::detail::copy_canonically(bytes.data(), value);
        archive.save_binary(bytes.data(), bytes.size());
    }
}

}  // namespace boost::serialization
