#pragma once

#include <lazywarp/context.hpp>
#include <lazywarp/prefetch.hpp>
#include <lazywarp/report.hpp>
#include <map>
#include <vector>

namespace lazywarp::detail {

class QueueSet;
class Resource;
struct StoredVersions;
enum class ResourceKind : std::uint8_t { none, facility, store, signal, container };

using Handler = void (*)(void* object, Context& context, const Event& event);

/// What a handler may change of its object. A `const` one can still change a `mutable` member, or through a
/// pointer.
enum class Reach : std::uint8_t { anything, hardly_anything, nothing };

struct HandlerEntry {
    Kind kind;
    Handler run;
    Reach reach = Reach::anything;
};
using HandlerList = std::vector<HandlerEntry>;

/// Every object has these handlers, which resume the program's types of process.
HandlerList& process_handlers();
/// Runs an object's own handler, and then calls the processes whose conditions that has made true.
void run_and_watch(void* object, Context& context, const Event& event);

/// The members that an object's `serialize` passes to its archive.
struct NamedMembers {
    /// Gives a member the value that it has in a new object, which that object may lose.
    using Reset = void (*)(void* member, void* new_member);

    struct Member {
        std::size_t offset;
        std::size_t size;
        /// Null if copying its bytes will do.
        Reset reset;
    };

    std::vector<Member> members;
    /// Whether it also passes values from outside the object, such as a container's elements one by one.
    bool has_outside_values = false;
};

/// All that the engines know of a model's class. They are compiled once, and reach it through these pointers.
struct ObjectType {
    Kind kind;
    std::size_t size;  // 0 for an empty class
    std::size_t alignment;
    bool plain;
    /// False for a plain type that may hold a pointer, which would mean nothing on another rank.
    bool is_movable;
    const HandlerList* handlers;
    void (*destroy)(void* object);
    void (*save)(const void* object, Bytes& out);
    /// `stored` is for bytes that another program has written, and else null.
    void (*load)(void* object, ByteReader& in, const StoredVersions* stored);
    /// Whether `load` gives the same in any object as in a new one: it is plain, or only the library's own.
    bool loads_in_place;
    /// Adds those that `serialize` names in the object's present state. Null where `start` can set no others.
    void (*find_members)(void* object, NamedMembers& found);
    void (*start)(void* object, Context& context);         // may be null
    void (*finish)(const void* object, Report& report);    // may be null
    void (*prefetch)(const void* object, Prefetch cache);  // may be null

    ResourceKind resource_kind;
    Resource& (*as_resource)(void* object);  // null if it is none
    QueueSet& (*queues_of)(void* object);    // likewise
};

}  // namespace lazywarp::detail
