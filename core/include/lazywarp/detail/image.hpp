#pragma once

#include <lazywarp/detail/kind.hpp>
#include <lazywarp/detail/queue_set.hpp>
#include <lazywarp/process_handle.hpp>
#include <lazywarp/random.hpp>
#include <limits>

namespace lazywarp {

inline constexpr Time forever = std::numeric_limits<Time>::infinity();

namespace detail {

/// The object that spawned a process, and that object's count of sends then.
struct ProcessId {
    std::uint64_t birth;
    ObjectId origin;

    friend bool operator==(const ProcessId&, const ProcessId&) = default;
    friend bool operator<(const ProcessId& a, const ProcessId& b) {
        return a.birth != b.birth ? a.birth < b.birth : a.origin < b.origin;
    }
    template <class Archive>
    void serialize(Archive& archive, unsigned /*version*/) {
        // clang-format off
        archive & birth & origin;
        // clang-format on
    }
};

/// The values are stored in checkpoints, so they never change.
enum class Operation : std::uint8_t {
    none,
    hold,
    hold_then,
    visit,
    reserve,
    release,
    put,
    get,
    wait,
    notify,
    use,
    take,
    fill,
    set_servers,
    add_servers,
    // These begin where the process is, whatever object they name.
    until,
    join,
    first_of,
    call,
    // Steps of the library's own.
    /// A forked process makes its home.
    begin,
    /// The service of a `use` begins.
    serve,
    /// Of a choice: try the next branch; wait for an offer; take what was offered; withdraw all claims.
    tour,
    await,
    claim,
    conclude
};

/// In place of a priority, which a join does not have.
inline constexpr std::int64_t leaves_result = 1;

/// What travels with a process beside its members. It heads the payload of the process's events.
struct Frame {
    Random random;
    std::uint64_t birth;
    ObjectId origin;
    std::uint16_t resume_point;
    /// What the process has migrated for, and does on arrival.
    Operation pending;
    std::uint8_t flags;

    // What follows the frame.
    static constexpr std::uint8_t has_terms = 2, has_item = 4, has_extra = 8;
    // How the last wait ended.
    static constexpr std::uint8_t timed_out = 1, interrupted = 16, preempted = 32, refused = 64;
    /// It is about to end, and its item is its result.
    static constexpr std::uint8_t has_result = 128;

    bool is(std::uint8_t flag) const { return (flags & flag) != 0; }
    void set(std::uint8_t flag, bool is_on) {
        flags = static_cast<std::uint8_t>(is_on ? flags | flag : flags & ~flag);
    }
    void set_outcome(std::uint8_t outcome) {
        flags = static_cast<std::uint8_t>((flags & has_extra) | outcome);
    }
    ProcessId id() const { return {birth, origin}; }

    /// Member by member, as a wide copy of what narrow stores have just changed would wait for them.
    void copy_to(std::byte* to, Operation then_pending) const {
        const auto copy = [&](std::size_t offset, auto member) {
            const volatile auto* source = member;
            const auto value = *source;
            std::memcpy(to + offset, &value, sizeof value);
        };
        std::memcpy(to, &random, sizeof random);
        copy(offsetof(Frame, birth), &birth);
        copy(offsetof(Frame, origin), &origin);
        copy(offsetof(Frame, resume_point), &resume_point);
        copy(offsetof(Frame, pending), &then_pending);
        copy(offsetof(Frame, flags), &flags);
    }
};

struct Terms {
    Time time = forever;  // a delay or a timeout
    /// Or a number of servers.
    std::int64_t priority = 0;
};

struct [[nodiscard("a request does nothing outside LW_WAIT")]] Request {
    static constexpr std::uint16_t no_argument = 0xffff;

    Operation operation;
    /// Whether it is to be made again in an event of its own, even if the process stays at its object.
    bool is_deferred;
    /// Which of the context's arguments it has: an item, an amount, a test, an address or a sub-routine.
    std::uint16_t argument;
    ObjectId at;
    Terms terms;
};

/// What only some processes carry.
struct Extra {
    struct Head {
        /// Of a process that can be found: its home, and where the home believes it to be.
        ObjectId home = nowhere;
        ObjectId seen_at = nowhere;
        Time time_left = 0;
        std::int32_t winner = -1;
        /// Whether the annex of its object has a copy of it, which its arrival is to erase.
        std::uint8_t is_staying = 0;
        /// Else it can be found only while it may be preempted.
        std::uint8_t has_handle = 0;
        /// How often a choice has put off its present branch.
        std::uint16_t retries = 0;

        // A choice is named by the object where it began, and a count of that object's.
        std::uint64_t choice = 0;
        ObjectId chosen_at = nowhere;
        /// The branches before this one have a claim.
        std::uint32_t cursor = 0;
        Time since = 0;
    };
    /// For a server that can be preempted.
    struct Ticket {
        Place place;
        std::uint64_t facility;

        friend bool operator==(const Ticket&, const Ticket&) = default;
    };

    Head head;
    /// The routines that wait for a sub-routine, outermost first: each one's resume point, and itself as an
    /// item.
    Bytes callers;
    Bytes branches;
    Tape<Ticket> tickets;
};

/// Calls `visit(resume point, routine)`.
template <class Visitor>
void for_each_caller(ByteView callers, Visitor visit) {
    for (ByteReader in(callers); !in.empty();) {
        const auto resume_point = in.get<std::uint16_t>();
        visit(resume_point, in.get_sized());
    }
}

/// A process, taken apart. Its bytes are the frame, then the terms, item and extra if the frame says so, then
/// the members of its innermost routine.
struct Image {
    Frame frame{};
    /// Of that routine.
    Kind kind = 0;
    Terms terms;
    /// What it has got, or the argument of what is pending.
    Bytes item;
    Extra extra;
    Bytes members;

    /// Reads what lies between the frame and the members.
    void read_middle(ByteReader& in);
    void read(Kind routine, ByteView bytes);
    void write(Bytes& out) const;

    /// Gives it an empty extra, unless it has one.
    Extra& extend();
    /// Drops an extra that has only what the last wait left.
    void trim();
    bool is_tracked() const { return frame.is(Frame::has_extra) && extra.head.home != nowhere; }
    Address address() const { return {frame.birth, frame.origin, is_tracked() ? extra.head.home : nowhere}; }
};

}  // namespace detail
}  // namespace lazywarp
