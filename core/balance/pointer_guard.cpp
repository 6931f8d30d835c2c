#include "core/balance/pointer_guard.hpp"

#include <algorithm>

#include "comm/collectives.hpp"
#include "comm/host.hpp"

namespace lazywarp::detail {
namespace {

/// Linux gives a program only addresses in this range. Other words tell nothing, as a pointer may be null or
/// not yet set.
bool looks_like_an_address(std::uintptr_t word) {
    constexpr std::uintptr_t lowest = 0x10000;
    constexpr std::uintptr_t end = std::uintptr_t{1} << 48;
    return word >= lowest && word < end;
}

}  // namespace

void PointerGuard::look_at(Kind kind, ByteView value) {
    std::vector<Word>& words = words_by_kind_[kind];
    const std::size_t count = value.size() / sizeof(std::uintptr_t);
    if (words.size() < count) words.resize(count, Word::unknown);
    ByteReader in(value);
    for (std::size_t index = 0; index < count; ++index) {
        const auto word = in.get<std::uintptr_t>();
        if (words[index] == Word::number || !looks_like_an_address(word)) continue;
        words[index] = is_address(word) ? Word::pointer : Word::number;
    }
}

bool PointerGuard::is_address(std::uintptr_t word) {
    if (word == last_address_) return true;
    // A pointer to the end of an array may lie just beyond its memory.
    if (!comm::is_mapped(word) && !comm::is_mapped(word - 1)) return false;
    last_address_ = word;
    return true;
}

std::optional<Kind> PointerGuard::type_with_pointer() const {
    for (std::size_t kind = 0; kind < words_by_kind_.size(); ++kind) {
        const std::vector<Word>& words = words_by_kind_[kind];
        if (std::ranges::find(words, Word::pointer) != words.end()) return static_cast<Kind>(kind);
    }
    return std::nullopt;
}

std::optional<Kind> find_type_with_pointer(comm::Transport& transport, const Kernel& kernel, Engine& engine) {
    PointerGuard guard;
    for (std::uint32_t index = 0; index < kernel.objects.placement().local_count(); ++index) {
        const ObjectRef object = kernel.objects.at(index);
        const ObjectType& type = object.layout->type;
        if (type.plain) guard.look_at(type.kind, {static_cast<const std::byte*>(object.body()), type.size});
    }
    engine.for_each_pending([&](const Event& event) { guard.look_at(event.kind(), event.payload()); });

    constexpr Kind none = Event::kind_limit;
    const Kind own = guard.type_with_pointer().value_or(none);
    const Kind first =
        comm::all_reduce(transport, own, [](Kind& into, Kind other) { into = std::min(into, other); });
    if (first == none) return std::nullopt;
    return first;
}

}  // namespace lazywarp::detail
