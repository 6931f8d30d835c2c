#include "models/fabric/input/configure.hpp"

#include <fmt/format.h>

namespace lazywarp::fabric {
namespace {

/// The bytes that a scheme's feedback adds to each packet.
std::uint32_t feedback_bytes(Feedback feedback, std::size_t most_hops) {
    constexpr std::uint32_t bytes_for_a_time = 8;
    constexpr std::uint32_t bytes_for_a_hop = 8;
    constexpr std::uint32_t bytes_for_their_count = 2;
    if (feedback == Feedback::marks) return 0;
    if (feedback == Feedback::rtt) return bytes_for_a_time;
    return bytes_for_their_count +
           bytes_for_a_hop * static_cast<std::uint32_t>(std::max(most_hops, usual_hops));
}

Time nanoseconds_at(SettingsFile& settings, const std::string& key, Time fallback) {
    Time time = fallback;
    settings.read(key, settings.find(key),
                  [&](const SettingsFile::Entry& entry) { time = time_in(entry.text, key, 1); });
    return time;
}

}  // namespace

Transport configure_transport(SettingsFile& settings, const Network& network, std::uint32_t payload,
                              const IdlePath& extremes) {
    constexpr std::uint64_t most_count = ~std::uint32_t{0};
    const Control& control = network.control;
    const std::uint32_t feedback = feedback_bytes(control.feedback, settings.most_hops());
    Transport transport{.payload = payload,
                        .header_bytes = data_header_bytes + feedback,
                        .ack_bytes = std::max(ack_header_bytes + feedback, least_frame_bytes),
                        .common_path = std::nullopt};
    // The units of telemetry suit 25 Gb/s.
    const auto usual_scale = static_cast<std::uint64_t>(std::clamp(settings.host_rate() / 25, 1.0, 16.0));
    transport.telemetry_scale = static_cast<std::uint32_t>(settings.whole(
        "INT_MULTI", usual_scale, "The factor on the units in which telemetry counts bytes", 1, 1024));

    transport.least_rate =
        settings.rate("MIN_RATE", settings.host_rate() / 100, "The rate below which no flow is cut");
    if (transport.least_rate == 0) settings.reject("MIN_RATE", "MIN_RATE must be more than 0");
    transport.paces = settings.flag("RATE_BOUND", true, "Whether flows are paced at their rates");
    transport.has_window = settings.flag("HAS_WIN", control.has_window, "Whether flows have a window");
    transport.window_follows_rate =
        settings.flag("VAR_WIN", control.has_window, "Whether a window shrinks with its flow's rate");
    if (settings.flag("GLOBAL_T", true,
                      "Whether all flows have the longest round trip and the largest window"))
        transport.common_path = extremes;

    transport.packets_for_an_ack =
        settings.whole("L2_ACK_INTERVAL", 1, "Packets for each ACK", 1, most_count);
    const std::uint64_t chunk = settings.whole(
        "L2_CHUNK_SIZE", 0, "Bytes in a chunk, whose end is always acknowledged", 0, most_count);
    transport.packets_in_a_chunk = (chunk + payload - 1) / payload;
    transport.goes_back_to_chunk =
        settings.flag("L2_BACK_TO_ZERO", false, "Whether a loss takes a flow back to the start of its chunk");
    if (transport.goes_back_to_chunk && chunk == 0)
        settings.reject("L2_BACK_TO_ZERO", "L2_BACK_TO_ZERO needs an L2_CHUNK_SIZE above 0");
    transport.repeats_selectively = settings.flag("SELECTIVE_REPEAT", network.routing.reorders(),
                                                  "Whether a sender repeats only the packets that are lost");
    if (transport.repeats_selectively) {
        if (transport.packets_for_an_ack > 1)
            settings.reject("L2_ACK_INTERVAL", "selective repeat needs an L2_ACK_INTERVAL of 1");
        if (transport.goes_back_to_chunk)
            settings.reject("L2_BACK_TO_ZERO", "selective repeat never goes back to the start of a chunk");
    }
    transport.acks_ignore_pauses =
        settings.flag("ACK_HIGH_PRIO", false, "Whether a paused host still sends ACKs");
    return transport;
}

Time configure_timeout(SettingsFile& settings, const Network& network, const IdlePath& extremes) {
    const std::string key = "RETRANSMISSION_TIMEOUT";
    // So that a packet that waits behind a whole buffer does not pass for lost.
    const Time usual = 2 * extremes.rtt + 8.0 * network.switching.buffer_bytes / settings.host_rate();
    const Time timeout = settings.duration(key, usual, "How long a sender waits for an ACK");
    const bool has_lossy_link =
        std::ranges::any_of(network.topology.links(), [](const Link& link) { return link.loss > 0; });
    // A receiver that takes packets only in their order drops those that overtake.
    const bool drops_overtakers = network.routing.reorders() && !network.transport.repeats_selectively;
    const bool may_lose = has_lossy_link || drops_overtakers || network.changes.first_failure() < forever ||
                          !network.switching.is_lossless;
    if (may_lose || settings.find(key) != nullptr) return timeout;
    return forever;
}

Outputs configure_outputs(Model& model, SettingsFile& settings, const Network& network) {
    constexpr Time usual_watch = 100e6;
    Outputs outputs;
    outputs.completions =
        model.output_file("fct", "A line for each finished flow", settings.path("FCT_OUTPUT_FILE"));
    outputs.pauses =
        model.output_file("pfc", "A line for each pause and resumption", settings.path("PFC_OUTPUT_FILE"));
    outputs.queue_lengths = model.output_file("qlen", "How often each switch port had each queue length",
                                              settings.path("QLEN_MON_FILE"));
    outputs.sample_interval = settings.duration("SAMPLE_INTERVAL", 20 * microsecond,
                                                "The time between a link's samples in a trace");
    outputs.lengths_from = nanoseconds_at(settings, "QLEN_MON_START", network.traffic.epoch());
    outputs.lengths_to = nanoseconds_at(settings, "QLEN_MON_END", outputs.lengths_from + usual_watch);
    const Topology& topology = network.topology;
    while (outputs.first_switch < topology.nodes() && topology.is_host(outputs.first_switch))
        ++outputs.first_switch;
    return outputs;
}

void warn_of_idle_keys(SettingsFile& settings) {
    const auto is = [&](const char* key, const char* value) {
        const SettingsFile::Entry* entry = settings.find(key);
        return entry != nullptr && entry->text == value;
    };
    const auto warn = [&](const char* key, const char* reason) {
        if (settings.find(key) != nullptr)
            settings.warn(key, fmt::format("{} has no effect, as {}", key, reason));
    };
    for (const char* key : {"DATA_RATE", "LINK_DELAY"}) warn(key, "each link has its own, here as in ns-3");
    for (const char* key : {"PINT_LOG_BASE", "PINT_PROB"}) warn(key, "there is no HPCC-PINT here");
    warn("PAUSE_TIME", "a pause lasts until it is lifted, here as in ns-3");
    if (!is("USE_DYNAMIC_PFC_THRESHOLD", "1"))
        warn("USE_DYNAMIC_PFC_THRESHOLD", "thresholds are always dynamic, here as in ns-3");
    const bool wants_no_trace = is("ENABLE_TRACE", "0");
    for (const char* key : {"ENABLE_TRACE", "TRACE_FILE", "TRACE_OUTPUT_FILE"}) {
        settings.find(key);
        if (!wants_no_trace)
            warn(key, "ns-3's packet trace is not written; --trace FILE --trace-events keeps every packet");
    }
}

}  // namespace lazywarp::fabric
