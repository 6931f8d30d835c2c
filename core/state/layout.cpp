#include "core/state/layout.hpp"

#include <algorithm>

#include "core/state/library_hooks.hpp"

namespace lazywarp::detail {
namespace {

/// Up to this stride, in bytes, an object is copied before every event. For two cache lines, to look for a
/// cheaper way would cost about as much as the copy.
constexpr std::size_t longest_small_stride = 128;

/// Set in the count of sends of a saved header if the annex follows. The count itself needs only 48 bits.
constexpr std::uint64_t annex_follows_bit = std::uint64_t{1} << 63;

std::size_t round_up_to(std::size_t size, std::size_t unit) { return (size + unit - 1) / unit * unit; }

std::size_t body_offset_of(const ObjectType& type) {
    return round_up_to(sizeof(ObjectHeader), type.alignment);
}

/// The type's own handlers, and then the library's.
HandlerList all_handlers_of(const ObjectType& type) {
    HandlerList all = *type.handlers;
    const HandlerList& added = *library_hooks().handlers;
    all.insert(all.end(), added.begin(), added.end());
    return all;
}

std::vector<Reach> reaches_by_kind(const HandlerList& entries) {
    std::vector<Reach> reaches(kind_count(), Reach::anything);
    reaches[retraction_kind] = Reach::nothing;
    for (const HandlerEntry& entry : entries) reaches[entry.kind] = entry.reach;
    return reaches;
}

}  // namespace

Layout::Layout(const ObjectType& object_type, QueuePool& pool)
    : type(object_type),
      body_offset(body_offset_of(type)),
      stride(stride_of(type)),
      handlers(all_handlers_of(type)),
      reaches(reaches_by_kind(all_handlers_of(type))),
      queue_pool(pool) {
    set_save_policy(/*has_annexes=*/false);
}

std::size_t Layout::slot_alignment(const ObjectType& type) {
    return std::max(type.alignment, alignof(ObjectHeader));
}

std::size_t Layout::stride_of(const ObjectType& type) {
    return round_up_to(body_offset_of(type) + type.size, slot_alignment(type));
}

void Layout::set_save_policy(bool has_annexes) {
    is_flat = type.plain && !has_annexes;
    is_small = is_flat && stride <= longest_small_stride;
    has_queues = type.queues_of != nullptr || has_annexes;
}

// A state that was saved while the type was flat stays valid: it reads as one with an empty annex.
QueueSet& Layout::add_annex(const std::byte* slot) {
    set_save_policy(/*has_annexes=*/true);
    return annexes.add(slot, queue_pool);
}

QueueSet& ObjectRef::annex() const {
    QueueSet* const found = layout->annexes.find(slot);
    return found != nullptr ? *found : layout->add_annex(slot);
}

QueueSet* ObjectRef::find_annex() const {
    QueueSet* const found = layout->annexes.find(slot);
    return found != nullptr && !found->empty() ? found : nullptr;
}

void ObjectRef::clear_annex() const {
    if (QueueSet* const found = find_annex()) found->clear();
}

void ObjectRef::load_annex(std::string_view encoded) const {
    QueueSet& loaded = annex();
    loaded.decode(encoded);
    library_hooks().after_annex_load(loaded, layout->handlers);
}

// The parts are the header, the annex if it has any content, and the body.
void ObjectRef::save_in_parts(Bytes& out) const {
    const QueueSet* const saved_annex = layout->queue_pool.is_skipping_queues ? nullptr : find_annex();
    if (saved_annex == nullptr) {
        put(out, header());
    } else {
        ObjectHeader marked = header();
        marked.sends |= annex_follows_bit;
        put(out, marked);
        put_text(out, saved_annex->encode());
    }
    if (layout->type.plain) {
        out.append(ByteView(slot, layout->stride).subspan(sizeof(ObjectHeader)));
    } else {
        layout->type.save(body(), out);
    }
}

void ObjectRef::load_in_parts(ByteView state) const {
    ByteReader in(state);
    in.read(slot, sizeof(ObjectHeader));
    if (!layout->queue_pool.is_skipping_queues) clear_annex();
    if ((header().sends & annex_follows_bit) != 0) {
        header().sends -= annex_follows_bit;
        load_annex(in.get_text());
    }
    if (layout->type.plain) {
        in.read(slot + sizeof(ObjectHeader), layout->stride - sizeof(ObjectHeader));
    } else {
        layout->type.load(body(), in, nullptr);
    }
}

}  // namespace lazywarp::detail
