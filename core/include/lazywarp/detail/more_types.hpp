#pragma once

#include <boost/archive/binary_iarchive.hpp>
#include <boost/archive/binary_oarchive.hpp>
#include <lazywarp/detail/padding.hpp>
#include <lazywarp/detail/storable.hpp>
#include <optional>
#include <queue>
#include <stack>
#include <stdexcept>
#include <tuple>
#include <variant>

// The types for which Boost 1.74 has no `serialize` that works. These overloads are as general as Boost's own
// fallback, so one that a model has written for such a type is preferred to them.
namespace lazywarp::detail {

/// Not those that are plain, which are stored as bytes.
template <class T>
concept Wrapper = !Plain<T> && (is_instance_of<T, std::optional> || is_instance_of<T, std::variant> ||
                                is_instance_of<T, std::tuple> || is_instance_of<T, std::queue> ||
                                is_instance_of<T, std::stack> || is_instance_of<T, std::priority_queue>);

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

template <class Archive, class T, std::size_t... indices>
void transfer_variant(Archive& archive, T& variant, std::index_sequence<indices...> /*all*/) {
    std::uint64_t index = variant.index();
    transfer_each(archive, index);
    if (index >= sizeof...(indices)) throw std::runtime_error("a variant holds none of its types");
    if constexpr (Archive::is_loading::value)
        ((index == indices ? void(variant.template emplace<indices>()) : void()), ...);
    std::visit([&](auto& value) { transfer_each(archive, value); }, variant);
}

template <class Archive, class T>
void transfer_wrapper(Archive& archive, T& wrapper) {
    if constexpr (is_instance_of<T, std::optional>) {
        bool has_value = wrapper.has_value();
        transfer_each(archive, has_value);
        if constexpr (Archive::is_loading::value) has_value ? void(wrapper.emplace()) : wrapper.reset();
        if (has_value) transfer_each(archive, *wrapper);
    } else if constexpr (is_instance_of<T, std::variant>) {
        transfer_variant(archive, wrapper, std::make_index_sequence<std::variant_size_v<T>>());
    } else if constexpr (is_instance_of<T, std::tuple>) {
        std::apply([&](auto&... members) { transfer_each(archive, members...); }, wrapper);
    } else {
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
        for (auto last = list.before_begin(); size > 0; --size)
            transfer_each(archive, *(last = list.emplace_after(last)));
    } else {
        for (auto& element : list) transfer_each(archive, element);
    }
}

/// A plain struct without a `serialize`, in the archives of Boost's own that types with pointers go through.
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
