#pragma once

#include <lazywarp/detail/bytes.hpp>

namespace lazywarp::detail {

/// What a handler asks for that must wait until its event commits. Effects are stored end to end, each as its
/// type and then sized bytes: the line to print, or a record as `encode_record` writes it.
enum class Effect : std::uint8_t { print, record };

template <class Visitor>
void for_each_effect(ByteView effects, Visitor visit) {
    for (ByteReader in(effects); !in.empty();) {
        const auto type = in.get<Effect>();
        visit(type, in.get_sized());
    }
}

}  // namespace lazywarp::detail
