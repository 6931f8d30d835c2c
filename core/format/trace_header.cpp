#include "core/format/trace_header.hpp"

#include <span>

namespace lazywarp::detail {

std::vector<std::string> TraceHeader::plot_texts() const {
    std::vector<std::string> texts;
    for (const Plot& plot : plots) {
        const std::string style = std::to_string(static_cast<int>(plot.style));
        std::string log_axes;
        if (plot.log_x) log_axes += 'x';
        if (plot.log_y) log_axes += 'y';
        texts.insert(texts.end(), {plot.title, plot.table, plot.x, plot.y, style, log_axes});
    }
    return texts;
}

void TraceHeader::set_plots(const std::vector<std::string>& texts) {
    constexpr std::size_t texts_for_a_plot = 6;
    for (std::size_t first = 0; first + texts_for_a_plot <= texts.size(); first += texts_for_a_plot) {
        const std::span plot = std::span(texts).subspan(first, texts_for_a_plot);
        const std::string& log_axes = plot[5];
        plots.push_back({.title = plot[0],
                         .table = plot[1],
                         .x = plot[2],
                         .y = plot[3],
                         .style = static_cast<Plot::Style>(std::stoi(plot[4])),
                         .log_x = log_axes.starts_with('x'),
                         .log_y = log_axes.ends_with('y')});
    }
}

Bytes TraceHeader::encode() const {
    Bytes out;
    run.encode(out);
    put_text(out, filter);
    put(out, before);
    put(out, std::uint64_t{is_compressed ? 1U : 0U});
    put(out, writers);
    for (const std::string& kind : kinds) put_text(out, kind);
    return out;
}

TraceHeader TraceHeader::decode(ByteView bytes) {
    ByteReader in(bytes);
    TraceHeader header;
    header.run = RunIdentity::decode(in);
    header.filter = in.get_text();
    header.before = in.get<Totals>();
    header.is_compressed = in.get<std::uint64_t>() != 0;
    header.writers = in.get<std::uint64_t>();
    while (!in.empty()) header.kinds.emplace_back(in.get_text());
    return header;
}

}  // namespace lazywarp::detail
