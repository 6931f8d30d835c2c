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

/// Runs one event at an object. `object` is the instance of the model's class.
using Handler = void (*)(void* object, Context& context, const Event& event);

/// What a handler may change of its object, which tells Time Warp how little it can save.
enum class Reach : std::uint8_t {
    anything,
    /// The handler is `const`. It can still change a `mutable` member, or write through a pointer.
    mutable_members,
    /// The handler is `static`.
    nothing
};

struct HandlerEntry {
    /// The kind of event that it handles.
    Kind kind;
    Handler run;
    Reach reach = Reach::anything;
};
using HandlerList = std::vector<HandlerEntry>;

/// The members that an object's `serialize` passes to its archive.
struct NamedMembers {
    /// Gives a member the value that it has in a new object, which that object may lose.
    using Reset = void (*)(void* member, void* new_member);

    struct Member {
        /// In bytes, from the start of the object.
        std::size_t offset;
        std::size_t size;
        /// Null if copying its bytes will do.
        Reset reset;
    };

    std::vector<Member> members;
    /// Whether it also passes values from outside the object, such as a container's elements one by one.
    bool has_outside_values = false;
};

/// All that the engines know of a model's class. They are compiled once, and reach it through these pointers,
/// which `describe` fills in.
struct ObjectType {
    Kind kind;
    /// In bytes, and 0 for an empty class.
    std::size_t size;
    std::size_t alignment;
    /// Whether an object can be saved and loaded by copying its bytes.
    bool plain;
    const HandlerList* handlers;
    void (*destroy)(void* object);
    void (*save)(const void* object, Bytes& out);
    /// `stored` has the class versions of bytes that another program has written, and is else null.
    void (*load)(void* object, ByteReader& in, const StoredVersions* stored);
    /// Whether `load` gives the same in a used object as in a new one. It does if the class is plain, or has
    /// only the members of one of the library's resources.
    bool loads_in_place;
    /// Adds the members that `serialize` names in the object's present state. It is null if the class has no
    /// `start` that could set any others.
    void (*find_members)(void* object, NamedMembers& found);

    // Each of these is null if the class has no function of that name.
    void (*start)(void* object, Context& context);
    void (*finish)(const void* object, Report& report);
    void (*prefetch)(const void* object, Prefetch cache);

    /// Which of the library's resources the class is, or derives from. If none, the next two are null.
    ResourceKind resource_kind;
    Resource& (*as_resource)(void* object);
    QueueSet& (*queues_of)(void* object);
};

}  // namespace lazywarp::detail
