#pragma once

// A checkpoint may be resumed by another build of the model, in which types have changed. These are the facts
// about a program's types that a checkpoint keeps, so that the resuming program can load them or refuse them.

#include <cstdint>
#include <lazywarp/detail/kind.hpp>
#include <map>
#include <string>
#include <typeinfo>

namespace lazywarp::detail {

/// The Boost class versions with which some bytes were written, by the names of the classes.
struct StoredVersions {
    /// Format 1 of checkpoints has no versions, and stores a type with pointers twice.
    bool is_format_1 = false;
    /// It has only the versions above 0.
    std::map<std::string, unsigned> versions{};

    /// The version with which `type` was written. `current` is the version that it has in this program.
    unsigned version_of(const std::type_info& type, unsigned current) const;
};

/// The versions of this program. Like the kinds, they are fixed before `main` starts.
StoredVersions& current_versions();

/// What a checkpoint notes of a type, to tell whether it has changed.
struct TypeShape {
    /// It is 0 for an empty class.
    std::uint64_t size = 0;
    std::uint32_t version = 0;
    /// For a process, the number of its `LW_WAIT`s. A stored process goes on at the wait with a certain
    /// number.
    std::uint16_t waits = 0;
    /// 1 or 0.
    std::uint16_t is_plain = 0;
};

struct StoredType {
    TypeShape shape;
    /// Loads a value that another program has saved, and saves it as this one would. It is null for a
    /// type that is used only for objects, as those are loaded in place.
    void (*recode)(ByteReader& in, const StoredVersions& versions, Bytes& out) = nullptr;
};

/// The types of this program whose values a checkpoint may hold, by kind.
std::map<Kind, StoredType>& stored_types();

}  // namespace lazywarp::detail
