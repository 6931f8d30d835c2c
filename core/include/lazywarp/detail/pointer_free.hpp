#pragma once

#include <cstddef>
#include <type_traits>

// Whether a plain type is sure to hold no pointer, so that its bytes mean the same on another rank.
//
// C++ cannot list the members of a type. But a bit cast is a constant expression only if the type has no
// pointer, reference or union at any depth, so the compiler answers when it is asked to evaluate one.
namespace lazywarp::detail {
namespace probe {

template <class T>
struct ZeroBytes {
    unsigned char bytes[sizeof(T)] = {};
};

/// A template argument must be a constant expression. The comma makes the cast a part of one without using
/// its result.
template <class T>
concept CastsFromBytes = requires {
    typename std::integral_constant<bool, (static_cast<void>(__builtin_bit_cast(T, ZeroBytes<T>{})), true)>;
};

/// GCC evaluates a class that has no constexpr constructor only as a member of a union.
template <class T>
union InUnion {
    char other;
    T value;
};

template <class T>
concept CastsFromBytesInUnion = requires {
    typename std::integral_constant<
        bool, (static_cast<void>(InUnion<T>{.value = __builtin_bit_cast(T, ZeroBytes<T>{})}), true)>;
};

}  // namespace probe

/// The compiler needs about 100 bytes of memory for each byte that it casts, so larger types are not tried.
inline constexpr std::size_t most_bytes_to_probe = std::size_t{1} << 20;

template <class T>
concept PointerFree = std::is_trivially_copyable_v<T> && sizeof(T) <= most_bytes_to_probe &&
                      (probe::CastsFromBytes<T> || probe::CastsFromBytesInUnion<T>);

}  // namespace lazywarp::detail
