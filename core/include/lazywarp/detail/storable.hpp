#pragma once

#include <boost/serialization/serialization.hpp>
#include <string>
#include <type_traits>
#include <vector>

// Which types can be stored, and in which way.
namespace lazywarp::detail {

template <class T>
concept Plain = std::is_trivially_copyable_v<T>;

namespace probe {

struct AnyArchive;

// This is as general as Boost's own fallback, so a call is ambiguous unless a better overload exists.
template <class Archive, class T>
void serialize(Archive&, T&, unsigned);

template <class T>
concept HasFreeSerialize = requires(AnyArchive& archive, T& value,
                                    boost::serialization::version_type version) {
    serialize(archive, value, version);
};

// A name is ambiguous in a class that inherits it twice, even where it is private.
struct Decoy {
    int serialize, on, start, finish;
};
template <class T>
struct WithDecoy : T, Decoy {};

template <class T>
concept Derivable = std::is_class_v<T> && !std::is_final_v<T>;

/// A final class cannot be probed, so Boost gets to try.
template <class T>
concept HasMemberSerialize = (Derivable<T> && !requires { &WithDecoy<T>::serialize; }) ||
                             (std::is_final_v<T> && !Plain<T>);

template <class Owner, class Function>
Owner* owner_of(Function Owner::*);

/// Whether `T` has only the `serialize` of a base class, and members that this cannot know of.
template <class T>
concept OutgrowsSerialize = !HasFreeSerialize<T> && requires {
    requires sizeof(*owner_of(&T::template serialize<AnyArchive>)) < sizeof(T);
};

}  // namespace probe

template <class T>
constexpr bool has_members_of_an_object() {
    if constexpr (probe::Derivable<T>) {
        return !requires {
            &probe::WithDecoy<T>::on;
            &probe::WithDecoy<T>::start;
            &probe::WithDecoy<T>::finish;
        };
    } else {
        return std::is_class_v<T>;
    }
}

template <class T>
concept HasSerialize = probe::HasMemberSerialize<T> || probe::HasFreeSerialize<T>;

template <class T>
concept Storable = Plain<T> || HasSerialize<T> || std::is_same_v<T, std::string>;

template <class T>
constexpr void require_storable() {
    static_assert(Storable<T>,
                  "lazywarp: a type must be a plain struct or have a Boost.Serialization serialize");
    static_assert(Plain<T> || !probe::OutgrowsSerialize<T>,
                  "lazywarp: a derived class with members needs a serialize of its own");
}

template <class T, template <class...> class Template>
inline constexpr bool is_instance_of = false;
template <template <class...> class Template, class... Arguments>
inline constexpr bool is_instance_of<Template<Arguments...>, Template> = true;

/// Whether `T` is a string or a vector whose elements can be copied as one block.
template <class T>
constexpr bool is_block() {
    if constexpr (is_instance_of<T, std::vector> || is_instance_of<T, std::basic_string>) {
        using Element = typename T::value_type;
        return Plain<Element> && !HasSerialize<Element> && !std::is_pointer_v<Element> &&
               !std::is_same_v<Element, bool> && std::is_default_constructible_v<Element>;
    } else {
        return false;
    }
}

}  // namespace lazywarp::detail
