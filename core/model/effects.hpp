#pragma once

#include <lazywarp/detail/bytes.hpp>

namespace lazywarp::detail {

/// What a handler asks for that must wait until its event commits. Effects are stored end to end, each as its
/// type and then sized bytes: where to print and the line, a record as `encode_record` writes it, or a
/// measure's method, value and name.
enum class Effect : std::uint8_t { print, record, measure };

/// The model's output files are numbered from 1.
inline constexpr std::uint32_t standard_output = 0;
/// For the library's own word on a model that may never end.
inline constexpr std::uint32_t notes_output = ~std::uint32_t{0};

inline void put_line(Bytes& effects, std::uint32_t output, std::string_view line) {
    put(effects, Effect::print);
    put(effects, std::uint64_t{sizeof output + line.size()});
    put(effects, output);
    effects.append(std::as_bytes(std::span(line)));
}

template <class Visitor>
void for_each_effect(ByteView effects, Visitor visit) {
    for (ByteReader in(effects); !in.empty();) {
        const auto type = in.get<Effect>();
        visit(type, in.get_sized());
    }
}

}  // namespace lazywarp::detail
