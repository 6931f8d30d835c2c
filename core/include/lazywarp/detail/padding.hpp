#pragma once

// A plain value is stored and sent as its bytes. But the padding between its members holds whatever was there
// before, so equal values could have different bytes, and lazy cancellation and --check compare bytes.
// `copy_canonically` therefore zeroes the padding.
//
// GCC has a builtin that does so. Under a compiler without it, each byte of a type is tested at compile time.

#include <array>
#include <cstddef>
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
    // The builtin needs an aligned object, which `to` need not be.
    struct alignas(T) Copy {
        std::array<std::byte, sizeof(T)> bytes;
    };
    const auto through = [&](Copy* copy) {
        std::memcpy(copy, &value, sizeof value);
        __builtin_clear_padding(reinterpret_cast<Whole*>(copy));
        std::memcpy(to, copy, sizeof value);
    };
    // A larger copy goes on the heap, which is slower, but cannot overflow the stack.
    constexpr std::size_t most_bytes_on_the_stack = 16384;
    if constexpr (sizeof(T) > most_bytes_on_the_stack) {
        through(std::make_unique<Copy>().get());
    } else {
        Copy copy;
        through(&copy);
    }
}
#else
/// Beyond this size, padding is left as it is, since each byte costs the compiler a test of the whole type.
inline constexpr std::size_t largest_canonical_size = 256;

/// Whether this byte of `T` belongs to a member. Padding is indeterminate, so reading it is no constant
/// expression.
template <class T, std::size_t index>
concept IsValueByte = requires {
    typename std::integral_constant<int,
                                    __builtin_bit_cast(std::array<unsigned char, sizeof(T)>, T{})[index] + 0>;
};

template <bool is_value_byte>
[[gnu::always_inline]] inline void clear_unless(std::byte& byte) {
    if constexpr (!is_value_byte) byte = {};
}

template <class T, std::size_t... indices>
void clear_padding(std::byte* bytes, std::index_sequence<indices...> /*all*/) {
    // If even the first byte fails the test, then the type cannot be tested at all, and is left as it is.
    if constexpr (IsValueByte<T, 0>) (clear_unless<IsValueByte<T, indices>>(bytes[indices]), ...);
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

/// Copies a plain value to `to`, so that equal values give equal bytes. Its padding is zeroed, and so is all
/// of an empty optional.
template <class T>
void copy_canonically(std::byte* to, const T& value) {
    if constexpr (is_optional<T>) {
        if (!value) {
            std::memset(to, 0, sizeof value);
            return;
        }
    }
    if constexpr (std::has_unique_object_representations_v<T> || std::is_scalar_v<T> ||
                  sizeof(T) > largest_canonical_size) {
        std::memcpy(to, &value, sizeof value);
    } else {
        copy_without_padding(to, value);
    }
}

}  // namespace lazywarp::detail
