#pragma once

// Each type that a model uses as an object, event, process, item or constant gets a small number, its *kind*.
// The engines use kinds as indices into their tables, and so need not be compiled for a model's types.
//
// A model does not register its types. Merely to mention `kind_of<T>` makes the compiler emit a variable,
// whose initialiser numbers the type before `main` starts. So the numbers describe the program and not a
// simulation, and every rank of one executable arrives at the same ones.

#include <cstddef>
#include <cstdint>
#include <lazywarp/detail/event.hpp>
#include <string>
#include <typeinfo>

namespace lazywarp::detail {

/// Gives a type the next kind. Only `find_kind` calls it, once for each type.
Kind register_kind(const std::type_info& type);
std::size_t kind_count();
const std::string& kind_name(Kind kind);
/// The name of a type as it is written in C++, without any unnamed namespace.
std::string type_name(const std::type_info& type);

/// A number that, unlike the kind, is the same in every program that has the type. Stored data uses it.
std::uint64_t kind_id(Kind kind);
/// Throws if this program has no such type.
Kind kind_with_id(std::uint64_t id);

/// The kind of `T`. Use this during static initialisation, when `kind_of<T>` may not have its value yet.
template <class T>
Kind find_kind() {
    static const Kind kind = register_kind(typeid(T));
    return kind;
}

/// The kind of `T`, at the cost of one load. It is valid once `main` has started.
template <class T>
inline const Kind kind_of = find_kind<T>();

}  // namespace lazywarp::detail
