#pragma once

// Which types can be stored, and in which way. A plain type is copied as bytes, and any other needs a
// `serialize`.
//
// A `serialize` may be private, or a free function, and Boost declares one for every type that then fails to
// compile. So no simple test finds it. The namespace `probe` instead sets up an ambiguity, and looks whether
// the compiler objects:
//
// - For a member, a class inherits from `T` and from a decoy that has a member of the same name. That name is
//   ambiguous exactly if `T` has it too, even as a private member or a template.
// - For a free function, a decoy is declared that is as general as Boost's fallback. A call is ambiguous
//   between those two, unless there is a better overload for `T`.

#include <boost/serialization/serialization.hpp>
#include <string>
#include <type_traits>
#include <vector>

namespace lazywarp::detail {

template <class T>
concept Plain = std::is_trivially_copyable_v<T>;

namespace probe {

struct AnyArchive;

/// The decoy for a free function.
template <class Archive, class T>
void serialize(Archive&, T&, unsigned);

template <class T>
concept HasFreeSerialize = requires(AnyArchive& archive, T& value,
                                    boost::serialization::version_type version) {
    serialize(archive, value, version);
};

/// The decoy for members. The other three names serve the checks of an object's class.
struct Decoy {
    int serialize, on, start, finish;
};
template <class T>
struct WithDecoy : T, Decoy {};

template <class T>
concept Derivable = std::is_class_v<T> && !std::is_final_v<T>;

/// A final class cannot be probed. If it is not plain, it is taken to have one, and Boost complains if not.
template <class T>
concept HasMemberSerialize = (Derivable<T> && !requires { &WithDecoy<T>::serialize; }) ||
                             (std::is_final_v<T> && !Plain<T>);

/// It is only declared. Its type tells which class a member belongs to.
template <class Owner, class Function>
Owner* owner_of(Function Owner::*);

/// Whether `T` has only the `serialize` of a base class, and is larger than that base. It then has members
/// that would never be stored.
template <class T>
concept OutgrowsSerialize = !HasFreeSerialize<T> && requires {
    requires sizeof(*owner_of(&T::template serialize<AnyArchive>)) < sizeof(T);
};

}  // namespace probe

/// Whether `T` has an `on`, a `start` or a `finish`. A final class cannot be probed, and is taken to have
/// one.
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

/// Stops the compilation, with a message that a modeller can act on, if `T` cannot be stored whole.
template <class T>
constexpr void require_storable() {
    static_assert(Storable<T>,
                  "lazywarp: a type must be a plain struct or have a Boost.Serialization serialize");
    static_assert(Plain<T> || !probe::OutgrowsSerialize<T>,
                  "lazywarp: a derived class with members needs a serialize of its own");
}

/// Whether `T` is `Template<...>` with any arguments.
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
