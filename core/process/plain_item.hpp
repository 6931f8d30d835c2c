#pragma once

#include <lazywarp/detail/kind.hpp>

// Items and arguments of the library's own plain types, such as a duration or an address. They have the form
// that `pack_item` gives, but these functions need no archives.
namespace lazywarp::detail {

template <class T>
void pack_plain_item(Bytes& out, const T& value) {
    out.clear();
    put(out, kind_id(kind_of<T>));
    put(out, value);
}

/// This skips the id of the type, and does not check it.
template <class T>
T plain_item(ByteView item) {
    ByteReader in(item);
    in.take(sizeof(std::uint64_t));
    return in.get<T>();
}

}  // namespace lazywarp::detail
