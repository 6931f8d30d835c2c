#pragma once

#include "core/kernel/kernel.hpp"
#include "core/state/stand_in.hpp"

namespace lazywarp::detail {

/// Two values for `fill_stack`. Both are ordinary numbers, in any type.
inline constexpr std::uint64_t one_filler = 0x4040'4040'4040'4040;
inline constexpr std::uint64_t other_filler = 0x4141'4141'4141'4141;

/// Fills the part of the stack that a handler is about to use, so that a local that it reads before setting
/// it has this value.
[[gnu::noinline]] inline void fill_stack(std::uint64_t filler) {
    constexpr std::size_t filled_bytes = 16384;
    std::array<std::uint64_t, filled_bytes / sizeof filler> area;
    area.fill(filler);
    __asm__ volatile("" : : "r"(area.data()) : "memory");
}

/// A restored copy of an object, on which an event can be tried. Nothing that the event does outlasts it.
class Rehearsal {
public:
    Rehearsal(const Kernel& kernel, ObjectId id, ByteView state)
        : kernel_(kernel),
          undo_log_(std::exchange(kernel.objects.lines().undo_log, nullptr)),
          sharing_(kernel.shared.mode()),
          stand_in_(
              std::make_unique<StandIn>(kernel.objects.blueprint(), *kernel.objects.find(id).layout, id)) {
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
        // First, since its annex would leave undo records as it goes.
        stand_in_.reset();
        kernel_.objects.lines().undo_log = undo_log_;
    }

    const ObjectRef& object() const { return stand_in_->object(); }

private:
    Kernel kernel_;
    Bytes* undo_log_;
    SpaceTimeMemory::Mode sharing_;
    std::unique_ptr<StandIn> stand_in_;
};

}  // namespace lazywarp::detail
