#pragma once

#include "core/model/arena.hpp"
#include "core/model/blueprint.hpp"
#include "core/model/placement.hpp"

namespace lazywarp::detail {

/// How the objects of one type lie in memory: an `ObjectHeader`, then the model's own state.
struct Layout {
    ObjectType type;
    std::size_t body_offset;
    std::size_t stride;             // a multiple of 8
    std::vector<Handler> handlers;  // by kind, with no gaps
};

/// What an object throws for an event that it has no handler for.
struct MissingHandler {};

struct ObjectRef {
    std::byte* slot;
    const Layout* layout;

    ObjectHeader& header() const { return *reinterpret_cast<ObjectHeader*>(slot); }
    void* body() const { return slot + layout->body_offset; }

    /// Appends the whole state, which `load` restores.
    void save(Bytes& out) const;
    void load(ByteView state) const;
};

/// The objects that one rank hosts.
class ObjectStore {
public:
    ObjectStore(const Blueprint& blueprint, Placement placement);
    ObjectStore(const ObjectStore&) = delete;
    ObjectStore& operator=(const ObjectStore&) = delete;
    ~ObjectStore();

    /// Constructs the objects. Apart from the constructor, because the model's own code runs here and may
    /// throw.
    void build(const Blueprint& blueprint, std::uint64_t seed);

    const Placement& placement() const { return placement_; }

    /// For an object that this rank hosts.
    ObjectRef find(ObjectId id) const {
        const ObjectId index = id - main_run_.first;
        if (index < main_run_.count) [[likely]] {
            return {main_run_.slots + index * main_stride_, main_run_.layout};
        }
        return at(placement_.local_index(id));
    }

    ObjectRef at(std::uint32_t local_index) const {
        const Run* run = runs_.data();
        for (std::size_t count = runs_.size(); count > 1; count -= count / 2) {
            run += run[count / 2].first <= local_index ? count / 2 : 0;
        }
        return {run->slots + (local_index - run->first) * run->layout->stride, run->layout};
    }

private:
    /// Objects of one type with consecutive local indices.
    struct Run {
        std::uint32_t first;
        std::uint32_t count;
        const Layout* layout;
        std::byte* slots;
    };

    Placement placement_;
    std::vector<Layout> layouts_;
    std::vector<Run> runs_;
    /// The longest run whose ids are consecutive too, by id. In most models it has all of the rank's objects.
    Run main_run_{};
    std::size_t main_stride_ = 0;
    Arena arena_;
    std::uint32_t built_ = 0;
};

inline void ObjectRef::save(Bytes& out) const {
    if (!layout->type.plain) {
        put(out, header());
        layout->type.save(body(), out);
        return;
    }
    // Most objects are a few words, for which a call to memcpy would cost more than the copy.
    const std::size_t size = layout->stride;
    std::byte* to = out.extend(size);
    static_assert(sizeof(ObjectHeader) == 32);
    if (size <= 64) {
        std::memcpy(to, slot, 32);
        std::memcpy(to + size - 32, slot + size - 32, 32);
    } else {
        std::memcpy(to, slot, size);
    }
}

inline void ObjectRef::load(ByteView state) const {
    if (layout->type.plain) {
        std::memcpy(slot, state.data(), state.size());
        return;
    }
    ByteReader in(state);
    in.read(slot, sizeof(ObjectHeader));
    layout->type.load(body(), in);
}

}  // namespace lazywarp::detail
