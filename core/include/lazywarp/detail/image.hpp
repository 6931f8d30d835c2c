#pragma once

#include <algorithm>
#include <cstddef>
#include <cstring>
#include <lazywarp/detail/kind.hpp>
#include <lazywarp/detail/queue_set.hpp>
#include <lazywarp/process_handle.hpp>
#include <lazywarp/random.hpp>
#include <limits>

// The state of a process, and its form as bytes. A process that is not running is only those bytes: the
// payload of an event, or a record in a queue of the object where it waits. Checkpoints store them as they
// are, so the layout of the structs here is fixed.
namespace lazywarp {

inline constexpr Time forever = std::numeric_limits<Time>::infinity();

namespace detail {

/// Names a process by the object that spawned it, and that object's count of sends at the time.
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

inline ProcessId id_of(const Address& address) { return {address.birth, address.origin}; }

/// What a process can ask for. Most are the functions of `ProcessContext` with the same names. The values
/// are stored in checkpoints, so they never change, and the functions below rely on their order.
enum class Operation : std::uint8_t {
    none,

    // These only take the process to another time or object.
    hold,
    hold_then,
    visit,

    // These are carried out at the resource that they name.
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

    // These and all that follow begin where the process is, whatever object they name.
    until,
    join,
    first_of,
    call,

    // The rest are steps that the library takes for a process.
    /// A forked process makes its home; see core/process/directory.hpp.
    begin,
    /// The service of a `use` begins.
    serve,
    // The steps of a wait for the first of several requests; see core/process/choice.hpp.
    /// Try the next branch.
    tour,
    /// Wait for an offer.
    await,
    /// Take what was offered.
    claim,
    /// Withdraw all claims.
    conclude
};

/// Whether the time in the operation's terms is a delay, and not a timeout.
constexpr bool has_delay(Operation operation) { return operation < Operation::visit; }
/// Whether nothing is left to do once the process has arrived.
constexpr bool only_travels(Operation operation) { return operation <= Operation::visit; }
/// Whether the operation begins where the process is, without a migration.
constexpr bool begins_in_place(Operation operation) { return operation >= Operation::until; }

/// A join has no priority. If it has this in that place, it does not take the result of the joined process.
inline constexpr std::int64_t leaves_result = 1;

/// What every process has beside its members. Its bytes begin with this.
struct Frame {
    Random random;
    // These two are its `ProcessId`, without the padding.
    std::uint64_t birth;
    ObjectId origin;
    /// The number of the LW_WAIT after which it goes on, or 0 for its beginning.
    std::uint16_t resume_point;
    /// What it does on arrival, before it goes on. That is mostly the request that it has migrated for.
    Operation pending;
    std::uint8_t flags;

    // These flags say what follows the frame in the bytes.
    static constexpr std::uint8_t has_terms = 2;
    static constexpr std::uint8_t has_item = 4;
    static constexpr std::uint8_t has_extra = 8;
    // These are the outcome of the last wait. One that has ended normally has none of them.
    static constexpr std::uint8_t normal_outcome = 0;
    static constexpr std::uint8_t timed_out = 1;
    static constexpr std::uint8_t interrupted = 16;
    static constexpr std::uint8_t preempted = 32;
    static constexpr std::uint8_t refused = 64;
    /// The process is about to end, and its item is its result.
    static constexpr std::uint8_t has_result = 128;

    /// Whether it has any of these flags.
    bool is(std::uint8_t flag) const { return (flags & flag) != 0; }
    void set(std::uint8_t flag, bool is_on) {
        flags = static_cast<std::uint8_t>(is_on ? flags | flag : flags & ~flag);
    }
    /// Replaces all flags but `has_extra`.
    void set_outcome(std::uint8_t outcome) {
        flags = static_cast<std::uint8_t>((flags & has_extra) | outcome);
    }
    ProcessId id() const { return {birth, origin}; }

    /// Writes the frame, with `then_pending` in place of `pending`.
    ///
    /// It copies member by member, as a wide load of what narrow stores have just changed would have to wait
    /// for them. The loads are `volatile` so that the compiler does not merge them.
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

/// What is left at `now` of a timeout that began at `since`. If no time has passed, it is not rounded.
inline Time rest_of_timeout(Time timeout, Time since, Time now) {
    if (now == since) return timeout;
    return std::max(since + timeout - now, 0.0);
}

/// The numbers that come with a request.
struct Terms {
    /// A delay or a timeout.
    Time time = forever;
    /// A priority or, for `set_servers` and `add_servers`, a number of servers.
    std::int64_t priority = 0;

    bool is_default() const { return time == forever && priority == 0; }
};

/// What a function of `ProcessContext` returns, and LW_WAIT carries out.
struct [[nodiscard("a request does nothing outside LW_WAIT")]] Request {
    static constexpr std::uint16_t no_argument = 0xffff;

    Operation operation;
    /// Whether it is to be made again in an event of its own, even if the process stays at its object.
    bool is_deferred;
    /// The index of its argument among those that the context keeps. An argument is packed like an item, and
    /// may be an item, an amount, a duration, a test, an address or a sub-routine.
    std::uint16_t argument;
    ObjectId at;
    Terms terms;
};

/// What only some processes carry: those that can be found, are in a sub-routine or a choice, or hold a
/// server that can be preempted.
struct Extra {
    struct Head {
        /// The home of a process that can be found; see core/process/directory.hpp.
        ObjectId home = nowhere;
        /// Where that home believes it to be.
        ObjectId seen_at = nowhere;
        // What `ProcessContext` reports of the last wait, under the same names.
        Time time_left = 0;
        std::int32_t winner = -1;
        /// 1 if the annex of the object that it is sent to has a copy of it, which its arrival is to erase.
        std::uint8_t is_staying = 0;
        /// 1 if a handle to it exists. Without one, it can be found only while it may be preempted.
        std::uint8_t has_handle = 0;

        // The rest is for a choice; see core/process/choice.hpp.
        /// How often it has put off trying its present branch.
        std::uint16_t retries = 0;
        /// A choice is named by a count of the object where it began, and by that object.
        std::uint64_t choice = 0;
        ObjectId chosen_at = nowhere;
        /// The branch to try next. Those before it have a claim, unless they are holds.
        std::uint32_t cursor = 0;
        /// When it began.
        Time since = 0;
    };
    /// Stands for a server that the process holds, and that can be preempted.
    struct Ticket {
        /// Where the facility has entered the process among its holders.
        Place place;
        std::uint64_t facility;

        friend bool operator==(const Ticket&, const Ticket&) = default;
    };

    Head head;
    /// The routines that wait for a sub-routine, outermost first. Each is its resume point, and then itself
    /// as a sized item.
    Bytes callers;
    /// The requests of a choice, as `put_branch` writes them.
    Bytes branches;
    Tape<Ticket> tickets;
};

/// Calls `visit(resume point, routine)` for each entry of `Extra::callers`.
template <class Visitor>
void for_each_caller(ByteView callers, Visitor visit) {
    ByteReader in(callers);
    while (!in.empty()) {
        const auto resume_point = in.get<std::uint16_t>();
        visit(resume_point, in.get_sized());
    }
}

/// An item is a value of any type as bytes: the `kind_id` of its type, and then what `save` has written.
inline std::uint64_t kind_id_of_item(ByteView item) { return ByteReader(item).get<std::uint64_t>(); }

/// Throws the error for an item that is empty, or not of the wanted type.
[[noreturn]] void reject_item(ByteView item, Kind wanted);

/// A process, taken apart. Its bytes are the frame, then the terms, item and extra if the frame says so, then
/// the members of its innermost routine.
struct Image {
    Frame frame{};
    /// The type of that routine.
    Kind kind = 0;
    /// The terms of the pending operation.
    Terms terms;
    /// The item that the last wait has got, or the argument of the pending operation.
    Bytes item;
    /// This means nothing unless the frame has `has_extra`.
    Extra extra;
    Bytes members;

    /// Reads the terms, item and extra, as far as the frame says that they follow it.
    void read_optional_parts(ByteReader& in);
    void read(Kind routine, ByteView bytes);
    void write(Bytes& out) const;

    bool has_extra() const { return frame.is(Frame::has_extra); }
    bool has_tickets() const { return has_extra() && !extra.tickets.empty(); }
    /// Returns its extra, after giving it an empty one if it has none.
    Extra& ensure_extra();
    /// Drops an extra that holds no more than the outcome of the last wait.
    void drop_idle_extra();
    /// Whether it has a home, by which it can be found.
    bool is_tracked() const { return has_extra() && extra.head.home != nowhere; }
    Address address() const { return {frame.birth, frame.origin, is_tracked() ? extra.head.home : nowhere}; }
};

}  // namespace detail
}  // namespace lazywarp
