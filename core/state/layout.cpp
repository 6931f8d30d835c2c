#include "core/state/layout.hpp"

namespace lazywarp::detail {
namespace {

/// In a saved header's count of sends, which has only 48 bits: the annex follows.
constexpr std::uint64_t annex_mark = std::uint64_t{1} << 63;

}  // namespace

void Layout::watch() const {
    if (!watched_handlers.empty()) return;
    watched_handlers = handlers;
    std::fill(handlers.begin(), handlers.end(), &run_and_watch);
}

// What was saved before the first annex of a type has none, and rightly restores to an empty one.
QueueSet& ObjectRef::annex() const {
    const auto [found, is_new] = layout->annexes.try_emplace(slot);
    if (is_new) {
        found->second.attach(layout->queue_pool);
        layout->is_flat = false;
        layout->is_small = false;
        layout->has_queues = true;
    }
    return found->second;
}

QueueSet* ObjectRef::find_annex() const {
    if (layout->annexes.empty()) return nullptr;
    const auto found = layout->annexes.find(slot);
    return found == layout->annexes.end() || found->second.empty() ? nullptr : &found->second;
}

void ObjectRef::clear_annex() const {
    if (QueueSet* const lines = find_annex()) lines->clear();
}

void ObjectRef::save_in_parts(Bytes& out) const {
    const QueueSet* const kept = layout->queue_pool->leaves_out ? nullptr : find_annex();
    if (kept == nullptr) {
        put(out, header());
    } else {
        ObjectHeader marked = header();
        marked.sends |= annex_mark;
        put(out, marked);
        put_text(out, kept->encode());
    }
    if (!layout->type.plain) return layout->type.save(body(), out);
    out.append(ByteView(slot, layout->stride).subspan(sizeof(ObjectHeader)));
}

void ObjectRef::load_in_parts(ByteView state) const {
    ByteReader in(state);
    in.read(slot, sizeof(ObjectHeader));
    if (!layout->queue_pool->leaves_out) clear_annex();
    if ((header().sends & annex_mark) != 0) {
        header().sends -= annex_mark;
        annex().decode(in.get_text());
        if (annex().size(QueueSet::watchers) > 0) layout->watch();
    }
    if (!layout->type.plain) return layout->type.load(body(), in, nullptr);
    in.read(slot + sizeof(ObjectHeader), layout->stride - sizeof(ObjectHeader));
}

}  // namespace lazywarp::detail
