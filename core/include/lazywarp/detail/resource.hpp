#pragma once

#include <boost/serialization/version.hpp>
#include <lazywarp/detail/lines.hpp>
#include <lazywarp/detail/object_type.hpp>

namespace lazywarp {
class Facility;
class Store;
class Signal;
}  // namespace lazywarp

namespace lazywarp::detail {

class ProcessRunner;

/// A process that is parked at an object. Its record is the head, the process and the item.
struct Waiter {
    struct Head {
        std::uint64_t kind_id = 0;
        Time since = 0;
        EventHandle timeout;
        std::uint64_t process_bytes = 0;
    };

    Place place;
    Head head;
    ByteView process;  // its frame and members
    ByteView item;     // what it wants to put

    static Waiter of(const Lines::Record& record);
    void join(Lines& lines) const;
};

template <class T>
inline constexpr ResourceKind resource_kind_of = std::is_base_of_v<Facility, T> ? ResourceKind::facility
                                                 : std::is_base_of_v<Store, T>  ? ResourceKind::store
                                                 : std::is_base_of_v<Signal, T> ? ResourceKind::signal
                                                                                : ResourceKind::none;

/// An object at which processes can wait.
class Resource {
public:
    /// How many processes wait here.
    std::size_t waiting() const { return lines_.size(Lines::waiters); }

protected:
    /// The first in line, whose timeout is retracted. It stays until `dismiss`.
    Waiter call_first(Context& context);
    void dismiss(const Waiter& waiter) { lines_.erase(Lines::waiters, waiter.place); }

    Lines lines_;

private:
    friend class ProcessRunner;
};

/// A container of checkpoint format 1, as it was stored then.
template <class Container>
struct Former {
    Container content;

    template <class Archive>
    void serialize(Archive& archive, unsigned /*version*/) {
        std::uint8_t has_content = 0;
        // clang-format off
        archive & has_content;
        if (has_content != 0) archive & content;
        // clang-format on
    }
};

struct FormerWaiter {
    Waiter::Head head;
    std::string process;
    std::string item;

    template <class Archive>
    void serialize(Archive& archive, unsigned /*version*/) {
        // clang-format off
        archive & head.kind_id & head.since & head.timeout & process & item;
        // clang-format on
    }
};

using FormerWaiters = std::map<std::pair<std::int64_t, std::int64_t>, FormerWaiter>;
void adopt(Lines& lines, const FormerWaiters& waiters);

/// Stores an object's lines where format 1 had the first of its containers. After loading that format, it
/// holds that container instead.
template <class Container>
struct StoredLines {
    Lines& lines;
    std::optional<Former<Container>> former{};

    template <class Archive>
    void serialize(Archive& archive, unsigned version) {
        if constexpr (requires { requires Archive::is_shadow; }) archive.save_binary(&lines, sizeof lines);
        if (lines.is_left_out()) return;
        if constexpr (Archive::is_loading::value) {
            lines.clear();
            if (version == 0) return former.emplace().serialize(archive, 0);
        }
        std::string text = lines.empty() ? "" : lines.encode();
        // clang-format off
        archive & text;
        // clang-format on
        if (Archive::is_loading::value && !text.empty()) lines.decode(text);
    }
};

}  // namespace lazywarp::detail

template <class Container>
struct boost::serialization::version<lazywarp::detail::StoredLines<Container>> : boost::mpl::int_<1> {};
