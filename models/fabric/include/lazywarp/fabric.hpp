#pragma once

// The fabric model, for a program that adds schemes of congestion control or flows to it. Link
// lazywarp::fabric. Times are in nanoseconds. Rates are in bits for each nanosecond, which is Gb/s.

#include <cstring>
#include <lazywarp/lazywarp.hpp>
#include <new>
#include <span>

namespace lazywarp::fabric {

/// One flow, as its sender's scheme sees it.
struct Flow {
    // A scheme steers by these two.
    /// Packets are paced at this rate. It starts at `line_rate`, and is kept from `least_rate` to that.
    double rate = 0;
    /// The most bytes that may be unacknowledged, or 0 for no limit. Under VAR_WIN, this is the window at the
    /// line rate, and a slower flow gets its share of it.
    double window = 0;

    double line_rate = 0;
    double least_rate = 0;
    /// The round trip of an idle network, and the bytes that fill it. Under GLOBAL_T, the largest of any
    /// pair.
    Time base_rtt = 0;
    double base_window = 0;
    /// Bytes of data in a full packet.
    std::uint32_t payload = 0;
    /// Bytes from the start of the flow; their difference is under way. A retransmission takes `sent` back.
    /// Under selective repeat, the acknowledged bytes need not be the first.
    std::uint64_t sent = 0;
    std::uint64_t acknowledged = 0;
};

/// What a switch has written into a packet as it sent it on.
struct Hop {
    /// Tells one link from another.
    std::uint64_t link = 0;
    double rate = 0;
    /// In whole nanoseconds.
    Time time = 0;
    /// All that the link has carried, and what is waiting for it.
    double sent_bytes = 0;
    double queued_bytes = 0;
};

/// An acknowledgement, positive or negative. The flow has been brought up to date with it.
struct Ack {
    Time now = 0;
    /// Whether a switch has marked a packet that it acknowledges.
    bool is_marked = false;
    /// Of the last packet that has been acknowledged. Only with `Feedback::rtt`.
    Time rtt = 0;
    /// Of the packet that it answers, from the first switch on. Only with `Feedback::telemetry`.
    std::span<const Hop> hops;
};

/// What packets carry for a scheme. Marks always come; the others make the headers longer.
enum class Feedback : std::uint8_t { marks, rtt, telemetry };

/// A switch marks no packet that leaves less than `least` bytes behind it, and all that leave more than
/// `most`. Between the two, the chance rises to `chance`.
struct Marking {
    double least = 0;
    double most = 0;
    double chance = 0;
};

/// Where a scheme gets its constants. Each is a key of the settings file, such as RATE_AI, and also a
/// parameter, such as --rate-ai. Schemes may share a key.
class Settings {
public:
    virtual double number(const std::string& key, double fallback, const std::string& help, double min,
                          double max) = 0;
    virtual bool flag(const std::string& key, bool fallback, const std::string& help) = 0;
    /// The user writes it with a unit, as in 50Mb/s.
    virtual double rate(const std::string& key, double fallback, const std::string& help) = 0;
    /// The user writes it in microseconds, or with a unit. It is more than 0.
    virtual Time duration(const std::string& key, Time fallback, const std::string& help) = 0;

    /// Of the slowest link at a host, for fallbacks that suit the network.
    virtual double host_rate() const = 0;
    /// The most switches that a packet passes.
    virtual std::size_t most_hops() const = 0;

protected:
    ~Settings() = default;
};

/// A scheme with its constants, ready to run.
class Control {
public:
    /// Each flow gets a copy of `state`, which is a plain struct with these members. Only the first is
    /// needed.
    ///
    ///     void on_ack(Flow&, const Ack&);
    ///     void start(Flow&);                  // before the first packet
    ///     void on_send(Flow&, Time now);      // before each packet
    ///
    /// There are no timers. A scheme works out what they would have done when it is next called.
    template <class State>
    explicit Control(const State& state, Feedback feedback = Feedback::marks)
        : feedback(feedback), first_state_(sizeof state) {
        static_assert(std::is_trivially_copyable_v<State> && alignof(State) <= alignof(std::max_align_t),
                      "lazywarp: the state of a scheme must be a plain struct");
        std::memcpy(first_state_.data(), &state, sizeof state);
        on_ack_ = [](std::byte* own, Flow& flow, const Ack& ack) { as<State>(own).on_ack(flow, ack); };
        if constexpr (requires { &State::start; })
            start_ = [](std::byte* own, Flow& flow) { as<State>(own).start(flow); };
        if constexpr (requires { &State::on_send; })
            on_send_ = [](std::byte* own, Flow& flow, Time now) { as<State>(own).on_send(flow, now); };
    }

    Feedback feedback;
    // These hold where the user's settings are silent.
    /// For HAS_WIN and VAR_WIN.
    bool has_window = false;
    /// For a link of 100 Gb/s. The thresholds of other links are in proportion to their rates.
    Marking marking{400'000, 1'600'000, 0.2};

    // The sender calls these, and so may a scheme's own tests.
    /// Returns the state of a new flow.
    std::vector<std::byte> start(Flow& flow) const {
        std::vector<std::byte> state = first_state_;
        if (start_ != nullptr) start_(state.data(), flow);
        return state;
    }
    void on_ack(std::span<std::byte> state, Flow& flow, const Ack& ack) const {
        on_ack_(state.data(), flow, ack);
    }
    void on_send(std::span<std::byte> state, Flow& flow, Time now) const {
        if (on_send_ != nullptr) on_send_(state.data(), flow, now);
    }

private:
    template <class State>
    static State& as(std::byte* bytes) {
        return *std::launder(reinterpret_cast<State*>(bytes));
    }

    std::vector<std::byte> first_state_;
    void (*on_ack_)(std::byte* state, Flow& flow, const Ack& ack) = nullptr;
    void (*start_)(std::byte* state, Flow& flow) = nullptr;
    void (*on_send_)(std::byte* state, Flow& flow, Time now) = nullptr;
};

struct Scheme {
    /// Its word for --cc.
    std::string name;
    /// It is called whether or not the scheme is chosen, so that its keys are known.
    std::function<Control(Settings&)> configure;
};

// For a program that runs the fabric in a `Session`. A host's id is that of its object.

/// The event that has a host start a flow. It cannot be mixed with collectives or a schedule.
struct StartFlow {
    ObjectId destination = 0;
    std::uint64_t bytes = 0;
    /// Any number, which comes back in the `FlowEnd`.
    std::uint64_t tag = 0;
};

/// What `Session::take` gives for each such flow, once its sender has the last acknowledgement or gives up.
struct FlowEnd {
    ObjectId source = 0;
    ObjectId destination = 0;
    std::uint64_t tag = 0;
    Time start = 0;
    Time end = 0;
    bool is_complete = false;
};

/// Sets up the model. The `more` schemes join the bundled ones, and the first of them is the default.
void build(Model& model, const std::vector<Scheme>& more = {});

}  // namespace lazywarp::fabric
