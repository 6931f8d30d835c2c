#pragma once

// An effect is something that a handler asks for, and that must not happen before its event commits, as the
// event may yet be rolled back. `Scope` and `Context` write effects, the engines keep them as opaque bytes,
// and the `Ledger` carries them out.
//
// Effects are stored end to end, each as its type, the size of its content, and that content.

#include <algorithm>
#include <cstdint>
#include <lazywarp/detail/bytes.hpp>
#include <lazywarp/types.hpp>
#include <limits>
#include <string_view>

#include "core/results/results.hpp"

namespace lazywarp::detail {

enum class Effect : std::uint8_t {
    /// The content is a `PrintEffect`.
    print,
    /// The content is a row for the trace, as `encode_record` writes it.
    record,
    /// The content is a `MeasureEffect`.
    measure,
    /// The content is the end time that `Context::stop` sets.
    stop
};

// The outputs that a line can go to. The model's own files have the numbers from 1 on.

inline constexpr std::uint32_t standard_output = 0;
/// For the library's own remark on a model that may never end.
inline constexpr std::uint32_t notes_output = ~std::uint32_t{0};
/// For `Scope::submit`, whose values need the same ordering as lines. The text is a kind and a value's bytes.
inline constexpr std::uint32_t submissions_output = notes_output - 1;

/// A line of text, without its newline, and where it goes.
struct PrintEffect {
    std::uint32_t output;
    ByteView text;

    static PrintEffect read(ByteView content) {
        ByteReader in(content);
        const auto output = in.get<std::uint32_t>();
        return {output, in.rest()};
    }

    bool is_for_a_file() const { return output != standard_output && output < submissions_output; }
    /// The index of that file in `OutputFiles`.
    std::uint32_t file_index() const { return output - 1; }
};

/// One call of `Context::tally`, `count` or `level`.
struct MeasureEffect {
    Results::Method method;
    double value;
    std::string_view name;

    static MeasureEffect read(ByteView content) {
        ByteReader in(content);
        const auto method = in.get<Results::Method>();
        const auto value = in.get<double>();
        return {method, value, text_of(in.rest())};
    }
};

inline void put_effect(Bytes& effects, Effect type, ByteView content) {
    put(effects, type);
    put_sized(effects, content);
}

/// Appends a `PrintEffect`.
inline void put_line(Bytes& effects, std::uint32_t output, std::string_view line) {
    put(effects, Effect::print);
    put(effects, std::uint64_t{sizeof output + line.size()});
    put(effects, output);
    effects.append(std::as_bytes(std::span(line)));
}

/// Appends a `MeasureEffect`.
inline void put_measure(Bytes& effects, Results::Method method, std::string_view name, double value) {
    put(effects, Effect::measure);
    put(effects, std::uint64_t{sizeof method + sizeof value + name.size()});
    put(effects, method);
    put(effects, value);
    effects.append(std::as_bytes(std::span(name)));
}

/// Calls `visit(type, content)` for each effect, in the order in which they were written.
template <class Visitor>
void for_each_effect(ByteView effects, Visitor visit) {
    for (ByteReader in(effects); !in.empty();) {
        const auto type = in.get<Effect>();
        const ByteView content = in.get_sized();
        visit(type, content);
    }
}

/// The earliest end time that these effects set, or infinity if none of them is a stop.
inline Time stop_in(ByteView effects) {
    Time end = std::numeric_limits<Time>::infinity();
    for_each_effect(effects, [&](Effect type, ByteView content) {
        if (type == Effect::stop) end = std::min(end, ByteReader(content).get<Time>());
    });
    return end;
}

}  // namespace lazywarp::detail
