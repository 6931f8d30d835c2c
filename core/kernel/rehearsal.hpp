#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>

#include "core/kernel/kernel.hpp"
#include "core/state/stand_in.hpp"

namespace lazywarp::detail {

/// Two values for `fill_stack`. Their bytes make an ordinary number in any arithmetic type, and no NaN.
inline constexpr std::uint64_t one_filler = 0x4040'4040'4040'4040;
inline constexpr std::uint64_t other_filler = 0x4141'4141'4141'4141;

/// Fills the part of the stack that a handler is about to use, so that a local that it reads before setting
/// it has this value.
[[gnu::noinline]] inline void fill_stack(std::uint64_t filler) {
    // A deeper local goes unnoticed, but every inspected event pays for the filling.
    constexpr std::size_t filled_bytes = 16384;
    std::array<std::uint64_t, filled_bytes / sizeof filler> area;
    area.fill(filler);
    // This keeps the compiler from dropping stores that nothing reads.
    __asm__ volatile("" : : "r"(area.data()) : "memory");
}

inline bool are_same_bytes(ByteView a, ByteView b) { return text_of(a) == text_of(b); }

/// A restored copy of an object, on which `Checker` and `StaleLocals` can try an event. Nothing that the
/// event does outlasts the rehearsal: it works on copies of shared objects, and its children and effects are
/// dropped.
class Rehearsal {
public:
    /// `state` is what `ObjectRef::save` gave for the object `id`.
    Rehearsal(const Kernel& kernel, ObjectId id, ByteView state)
        : kernel_(kernel), undo_log_(kernel.objects.queue_pool().undo_log), sharing_(kernel.shared.mode()) {
        // Changes to the copy's queues must not enter the undo log of the real event.
        kernel.objects.queue_pool().undo_log = nullptr;
        stand_in_ =
            std::make_unique<StandIn>(kernel.objects.blueprint(), *kernel.objects.find(id).layout, id);
        kernel.objects.prepare_for_load(object(), id);
        object().load(state);
        kernel.shared.set_mode(SpaceTimeMemory::Mode::rehearsed);
    }
    Rehearsal(const Rehearsal&) = delete;
    Rehearsal& operator=(const Rehearsal&) = delete;
    ~Rehearsal() {
        kernel_.executor.discard();
        kernel_.shared.end_event();
        kernel_.shared.set_mode(sharing_);
        // The copy goes before the log comes back, since destroying its annex would leave undo records.
        stand_in_.reset();
        kernel_.objects.queue_pool().undo_log = undo_log_;
    }

    const ObjectRef& object() const { return stand_in_->object(); }

private:
    Kernel kernel_;
    // These two are put back when the rehearsal ends.
    Bytes* undo_log_;
    SpaceTimeMemory::Mode sharing_;

    std::unique_ptr<StandIn> stand_in_;
};

}  // namespace lazywarp::detail
