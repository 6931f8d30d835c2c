#pragma once

#include <lazywarp/detail/bytes.hpp>
#include <limits>

namespace lazywarp::detail {

/// What a handler asks for that must wait until its event commits. Effects are stored end to end, each as its
/// type and then sized bytes: where to print and the line; a record as `encode_record` writes it; a measure's
/// method, value and name; or the end time that a stop sets.
enum class Effect : std::uint8_t { print, record, measure, stop };

/// The model's output files are numbered from 1.
inline constexpr std::uint32_t standard_output = 0;
/// For the library's own word on a model that may never end.
inline constexpr std::uint32_t notes_output = ~std::uint32_t{0};
/// For `Scope::submit`. Such a line is a kind and the bytes of a value.
inline constexpr std::uint32_t submissions_output = notes_output - 1;

inline bool is_a_file(std::uint32_t output) {
    return output != standard_output && output < submissions_output;
}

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

/// The earliest end time that these effects set, or infinity.
inline double stop_in(ByteView effects) {
    double end = std::numeric_limits<double>::infinity();
    for_each_effect(effects, [&](Effect type, ByteView content) {
        if (type == Effect::stop) end = std::min(end, ByteReader(content).get<double>());
    });
    return end;
}

}  // namespace lazywarp::detail
