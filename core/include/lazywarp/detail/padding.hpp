#pragma once

#include <array>
#include <cstring>
#include <memory>
#include <optional>
#include <type_traits>
#include <utility>

namespace lazywarp::detail {

template <class T>
inline constexpr bool is_optional = false;
template <class T>
inline constexpr bool is_optional<std::optional<T>> = true;

template <class T>
void copy_canonically(std::byte* to, const T& value);

#if __has_builtin(__builtin_clear_padding)
/// Beyond this size, padding is left as it is, since the compiler writes an instruction for each gap.
inline constexpr std::size_t largest_canonical_size = 65536;

template <class T>
void copy_without_padding(std::byte* to, const T& value) {
    // Outside a union, GCC 12 loops over a long array, and then clears the wrong bytes for any padding behind
    // it.
    union Whole {
        T value;
    };
    // The builtin needs an aligned object, which for a large type must not be on the stack.
    struct alignas(T) Copy {
        std::array<std::byte, sizeof(T)> bytes;
    };
    const auto through = [&](Copy* copy) {
        std::memcpy(copy, &value, sizeof value);
        __builtin_clear_padding(reinterpret_cast<Whole*>(copy));
        std::memcpy(to, copy, sizeof value);
    };
    if constexpr (sizeof(T) > 16384) {
        through(std::make_unique<Copy>().get());
    } else {
        Copy copy;
        through(&copy);
    }
}
#else
inline constexpr std::size_t largest_canonical_size = 256;

// Padding is indeterminate, so reading it is no constant expression.
template <class T, std::size_t index>
concept IsValueByte = requires {
    typename std::integral_constant<int,
                                    __builtin_bit_cast(std::array<unsigned char, sizeof(T)>, T{})[index] + 0>;
};

template <class T, std::size_t... indices>
void clear_padding(std::byte* bytes, std::index_sequence<indices...> /*all*/) {
    if constexpr (IsValueByte<T, 0>) ((IsValueByte<T, indices> ? void() : void(bytes[indices] = {})), ...);
}

template <class T>
void copy_without_padding(std::byte* to, const T& value) {
    std::memcpy(to, &value, sizeof value);
    if constexpr (is_optional<T>) {
        // No constant expression can look into its union. The value comes first, and then a flag.
        constexpr std::size_t used = sizeof(typename T::value_type) + sizeof(bool);
        copy_canonically(to, *value);
        std::memset(to + used, 0, sizeof value - used);
    } else {
        clear_padding<T>(to, std::make_index_sequence<sizeof(T)>());
    }
}
#endif

/// Copies a plain value with its padding, or all of an empty optional, zeroed, so that equal values have
/// equal bytes.
template <class T>
void copy_canonically(std::byte* to, const T& value) {
    if constexpr (is_optional<T>) {
        if (!value) return void(std::memset(to, 0, sizeof value));
    }
    if constexpr (std::has_unique_object_representations_v<T> || std::is_scalar_v<T> ||
                  sizeof(T) > largest_canonical_size) {
        std::memcpy(to, &value, sizeof value);
    } else {
        copy_without_padding(to, value);
    }
}

}  // namespace lazywarp::detail
