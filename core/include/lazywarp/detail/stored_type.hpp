#pragma once

#include <lazywarp/detail/kind.hpp>
#include <map>

namespace lazywarp::detail {

/// The class versions with which some bytes were written, by the names of the classes.
struct StoredVersions {
    /// Format 1 of checkpoints has no versions, and stores a type with pointers twice.
    bool is_format_1 = false;
    /// Those that are above 0.
    std::map<std::string, unsigned> versions{};

    unsigned version_of(const std::type_info& type, unsigned current) const;
};

/// Those of this program. Like the kinds, they are fixed before `main` starts.
StoredVersions& current_versions();

/// What a checkpoint notes of a type, to tell whether it has changed.
struct TypeShape {
    std::uint64_t size = 0;
    std::uint32_t version = 0;
    std::uint16_t waits = 0;  // of a process
    std::uint16_t is_plain = 0;
};

struct StoredType {
    TypeShape shape;
    /// Loads a value that another program has saved, and saves it as this one would. May be null.
    void (*recode)(ByteReader& in, const StoredVersions& versions, Bytes& out) = nullptr;
};

/// By kind, with gaps.
std::map<Kind, StoredType>& stored_types();

}  // namespace lazywarp::detail
