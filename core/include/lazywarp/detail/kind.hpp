#pragma once

#include <lazywarp/detail/event.hpp>
#include <string>
#include <typeinfo>

namespace lazywarp::detail {

// Types are numbered before `main` starts and never after. The numbers describe the program, not a
// simulation, and every rank of one executable arrives at the same ones.
Kind register_kind(const std::type_info& type);
std::size_t kind_count();
const std::string& kind_name(Kind kind);
std::string type_name(const std::type_info& type);

/// A number that, unlike the kind, is the same in every program that has the type. For what is stored.
std::uint64_t kind_id(Kind kind);
Kind kind_with_id(std::uint64_t id);

/// Safe during static initialisation.
template <class T>
Kind find_kind() {
    static const Kind kind = register_kind(typeid(T));
    return kind;
}

/// One load, once `main` has started.
template <class T>
inline const Kind kind_of = find_kind<T>();

}  // namespace lazywarp::detail
