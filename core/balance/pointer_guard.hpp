#pragma once

#include <cstdint>
#include <lazywarp/detail/kind.hpp>
#include <optional>
#include <vector>

#include "comm/transport.hpp"
#include "core/engine/engine.hpp"

namespace lazywarp::detail {

/// Finds the types that hold a pointer, which would mean nothing on another rank. The manual forbids such
/// pointers. But a model that was written before objects could move may have one, to its constants say, and
/// it must still get its answer.
///
/// C++ cannot list the members of a type, so this looks at values, by one rule. A word of a type is a pointer
/// if it is the address of memory in some value, and in no value looks like an address where there is none. A
/// number that is taken for a pointer keeps objects from moving, which costs speed but never the answer.
class PointerGuard {
public:
    PointerGuard() : words_by_kind_(kind_count()) {}

    void look_at(Kind kind, ByteView value);
    /// The first such type among the values so far.
    std::optional<Kind> type_with_pointer() const;

private:
    /// What the values so far show of one word of a type.
    enum class Word : std::uint8_t { unknown, pointer, number };

    bool is_address(std::uintptr_t word);

    std::vector<std::vector<Word>> words_by_kind_;
    /// Many objects point to the same place, and asking the system takes time.
    std::uintptr_t last_address_ = 0;
};

/// Collective, in a pause: a type of plain object or pending event that holds a pointer on any rank.
std::optional<Kind> find_type_with_pointer(comm::Transport& transport, const Kernel& kernel, Engine& engine);

}  // namespace lazywarp::detail
