#pragma once

#include <memory>
#include <vector>

#include "core/model/blueprint.hpp"
#include "core/state/layout.hpp"

namespace lazywarp::detail {

/// A newly constructed object like the one with this id, outside the `ObjectStore`. A model's code can be
/// tried on it without harm to the real one.
class StandIn {
public:
    StandIn(const Blueprint& blueprint, Layout& layout, ObjectId id)
        : memory_(layout.stride + layout.type.alignment + alignof(ObjectHeader)),
          object_{aligned_slot(layout), &layout} {
        blueprint.range_of(id).construct(object_.body(), id);
    }
    StandIn(const StandIn&) = delete;
    StandIn& operator=(const StandIn&) = delete;
    ~StandIn() {
        object_.layout->type.destroy(object_.body());
        object_.layout->annexes.erase(object_.slot);
    }

    const ObjectRef& object() const { return object_; }

private:
    std::byte* aligned_slot(const Layout& layout) {
        void* slot = memory_.data();
        std::size_t room = memory_.size();
        const std::size_t alignment = Layout::slot_alignment(layout.type);
        return static_cast<std::byte*>(std::align(alignment, layout.stride, slot, room));
    }

    std::vector<std::byte> memory_;
    ObjectRef object_;
};

}  // namespace lazywarp::detail
