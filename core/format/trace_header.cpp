#include "core/format/trace_header.hpp"

namespace lazywarp::detail {

std::vector<std::string> TraceHeader::plot_texts() const {
    std::vector<std::string> texts;
    for (const auto& [title, table, x, y, style, log_x, log_y] : plots) {
        const std::string log_axes = std::string(log_x ? "x" : "") + (log_y ? "y" : "");
        texts.insert(texts.end(), {title, table, x, y, std::to_string(static_cast<int>(style)), log_axes});
    }
    return texts;
}

void TraceHeader::set_plots(const std::vector<std::string>& texts) {
    constexpr std::size_t texts_for_a_plot = 6;
    for (std::size_t first = 0; first + texts_for_a_plot <= texts.size(); first += texts_for_a_plot) {
        const std::string* own = &texts[first];
        plots.push_back({own[0], own[1], own[2], own[3], static_cast<Plot::Style>(std::stoi(own[4])),
                         own[5].starts_with('x'), own[5].ends_with('y')});
    }
}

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
