#include "core/format/trace_header.hpp"

namespace lazywarp::detail {

Bytes TraceHeader::encode() const {
    Bytes out;
    run.encode(out);
    put_text(out, filter);
    put(out, before);
    put(out, std::uint64_t{is_compressed});
    put(out, writers);
    for (const std::string& kind : kinds) put_text(out, kind);
    return out;
}

TraceHeader TraceHeader::decode(ByteView bytes) {
    ByteReader in(bytes);
    TraceHeader header{.run = RunIdentity::decode(in),
                       .filter = std::string(in.get_text()),
                       .before = in.get<Totals>(),
                       .is_compressed = in.get<std::uint64_t>() != 0,
                       .writers = in.get<std::uint64_t>()};
    while (!in.empty()) header.kinds.emplace_back(in.get_text());
    return header;
}

}  // namespace lazywarp::detail
