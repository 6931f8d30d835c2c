#include "core/state/start_replay.hpp"

#include <fmt/format.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <bit>
#include <cstring>
#include <iterator>
#include <lazywarp/error.hpp>

#include "core/state/stand_in.hpp"

namespace lazywarp::detail {
namespace {

/// Objects are compared in pieces of this size. In smaller ones, two pointers would often agree by chance.
constexpr std::size_t word_bytes = 4;

/// The bytes of the body as they lie in memory.
Bytes copy_of_body(const ObjectRef& object) {
    return Bytes(ByteView(static_cast<const std::byte*>(object.body()), object.layout->type.size));
}

/// The bytes that the body's own code saves.
Bytes saved_body(const ObjectRef& object) {
    Bytes state;
    object.layout->type.save(object.body(), state);
    return state;
}

void load_body(const ObjectRef& object, ByteView state) {
    ByteReader in(state);
    object.layout->type.load(object.body(), in, nullptr);
}

/// Adds the members that the object's `serialize` names in its present state. They are then in order, and
/// none is there twice.
void add_named_members(const ObjectRef& object, NamedMembers& named) {
    using Member = NamedMembers::Member;
    object.layout->type.find_members(object.body(), named);
    std::ranges::sort(named.members, {}, &Member::offset);
    const auto is_same = [](const Member& a, const Member& b) { return a.offset == b.offset; };
    named.members.erase(std::unique(named.members.begin(), named.members.end(), is_same),
                        named.members.end());
}

/// The longest run of an object's bytes that no named member has.
std::size_t longest_unnamed_gap(const NamedMembers& named, std::size_t object_size) {
    std::size_t longest = 0;
    std::size_t covered = 0;
    for (const auto& member : named.members) {
        if (member.offset > covered) longest = std::max(longest, member.offset - covered);
        covered = std::max(covered, member.offset + member.size);
    }
    return std::max(longest, object_size - covered);
}

/// Whether the word at this offset is one half of a valid address that does not fit in 32 bits.
bool is_in_wide_address(ByteView body, std::size_t offset) {
    constexpr int user_address_bits = 48;
    const std::size_t start = offset - offset % sizeof(std::uint64_t);
    if (start + sizeof(std::uint64_t) > body.size()) return false;
    const auto value = ByteReader(body.subspan(start)).get<std::uint64_t>();
    if (value >> 32 == 0 || value >> user_address_bits != 0) return false;
    // msync fails for a page that is not mapped, and does nothing to one that is.
    const std::uint64_t page = value - value % static_cast<std::uint64_t>(getpagesize());
    return msync(std::bit_cast<void*>(page), 1, MS_ASYNC) == 0;
}

/// The offsets of the words in which two copies of a body differ, outside the named members. An address
/// differs as a whole, since whether its upper half does depends on where the heap happens to lie.
std::vector<std::size_t> differing_words(Bytes first, ByteView second, const NamedMembers& named) {
    for (const auto& member : named.members) {
        std::memcpy(first.data() + member.offset, second.data() + member.offset, member.size);
    }
    const auto differs = [&](std::size_t at) {
        return at < first.size() &&
               text_of(first).substr(at, word_bytes) != text_of(second).substr(at, word_bytes);
    };
    const auto is_in_differing_address = [&](std::size_t at) {
        const std::size_t other_half = at ^ word_bytes;
        return differs(other_half) && (is_in_wide_address(first, at) || is_in_wide_address(second, at));
    };
    std::vector<std::size_t> words;
    for (std::size_t at = 0; at < first.size(); at += word_bytes) {
        if (differs(at) || is_in_differing_address(at)) words.push_back(at);
    }
    return words;
}

std::vector<std::size_t> common_words(const std::vector<std::size_t>& first,
                                      const std::vector<std::size_t>& second) {
    std::vector<std::size_t> common;
    std::ranges::set_intersection(first, second, std::back_inserter(common));
    return common;
}

/// Empties a `QueueSet` for as long as it lives. It then drops what has been added, and gives the set its
/// content back. It does nothing if the set is null.
class QueuesAside {
public:
    explicit QueuesAside(QueueSet* queues) : queues_(queues) {
        if (queues_ != nullptr) queues_->swap_content(kept_);
    }
    QueuesAside(const QueuesAside&) = delete;
    QueuesAside& operator=(const QueuesAside&) = delete;
    ~QueuesAside() {
        if (queues_ == nullptr) return;
        queues_->clear();
        queues_->swap_content(kept_);
    }

private:
    QueueSet* queues_;
    QueueSet kept_;
};

}  // namespace

StartReplay::Need StartReplay::start_and_study(const ObjectRef& object, ObjectId id,
                                               const std::function<void()>& start) const {
    const Layout& layout = *object.layout;
    NamedMembers named;
    add_named_members(object, named);
    // The load sets every named member, so nothing is left for a replay if those are all of the object.
    if (longest_unnamed_gap(named, layout.type.size) == 0) {
        start();
        return Need::none;
    }

    const Bytes unstarted = copy_of_body(object);
    start();
    add_named_members(object, named);
    const Words set_by_start = differing_words(unstarted, copy_of_body(object), named);
    // A smaller gap holds no pointer, so `start` cannot have changed anything through it.
    if (set_by_start.empty() && longest_unnamed_gap(named, layout.type.size) < sizeof(void*))
        return Need::none;
    return study_load(object, id, named, set_by_start);
}

/// Decides for an object whose `start` may have set something outside its named members. The replay would
/// set that too, but does harm if the model's own code loads the same members and expects them to be new.
StartReplay::Need StartReplay::study_load(const ObjectRef& started, ObjectId id, const NamedMembers& named,
                                          const Words& set_by_start) const {
    Layout& layout = *started.layout;
    const Bytes started_body = copy_of_body(started);
    const StandIn twin(blueprint_, layout, id);
    const Bytes new_state = saved_body(twin.object());
    const Bytes started_state = saved_body(started);
    // If `start` changes nothing that is saved, it cannot be in the way of a load.
    if (text_of(new_state) == text_of(started_state)) return Need::replay;

    const Bytes unloaded_body = copy_of_body(twin.object());
    load_body(twin.object(), started_state);
    const Bytes loaded_body = copy_of_body(twin.object());
    const Words set_by_load = differing_words(unloaded_body, loaded_body, named);
    const Words set_by_both = common_words(set_by_start, set_by_load);
    if (set_by_both.empty() && !named.has_outside_values) return Need::replay;

    // The model's own code loads something that `start` changes too. A load alone will do if the loaded twin
    // differs from the started object only in words that the load has written, such as pointers.
    if (std::ranges::includes(set_by_load, differing_words(started_body, loaded_body, named)))
        return Need::none;
    if (load_takes_back_start(layout, id, new_state, set_by_both)) return Need::replay;
    // The replay would do harm, but it is not needed if the load writes every word that `start` does.
    if (set_by_both == set_by_start) return Need::none;
    throw Error(fmt::format(
        "a {} cannot be restored: its start sets a member that is not saved, and changes another that its "
        "load expects to find as in a new object; have load clear that one first, or save all that start "
        "sets",
        kind_name(layout.type.kind)));
}

StartReplay::Need StartReplay::study_stand_in(Layout& layout, ObjectId id) const {
    const StandIn stand_in(blueprint_, layout, id);
    NamedMembers named;
    add_named_members(stand_in.object(), named);
    if (longest_unnamed_gap(named, layout.type.size) == 0) return Need::none;
    return start_and_study(stand_in.object(), id, [&] { start_(stand_in.object(), id); });
}

/// Whether loading the state of a new object undoes what `start` has done to the members that both set.
bool StartReplay::load_takes_back_start(Layout& layout, ObjectId id, ByteView new_state,
                                        const Words& set_by_both) const {
    const StandIn trial(blueprint_, layout, id);
    replay(trial.object(), id);
    const Bytes started = copy_of_body(trial.object());
    load_body(trial.object(), new_state);
    const Words rewritten = differing_words(started, copy_of_body(trial.object()), {});
    const bool has_rewritten = set_by_both.empty() || !common_words(set_by_both, rewritten).empty();
    return has_rewritten && text_of(saved_body(trial.object())) == text_of(new_state);
}

void StartReplay::replay(const ObjectRef& object, ObjectId id) const {
    QueueSet* const annex = object.find_annex();
    {
        const QueuesAside own_aside(object.own_queues());
        const QueuesAside annex_aside(annex);
        start_(object, id);
    }
    // An annex that `start` has just made or filled was not set aside.
    if (annex == nullptr) object.clear_annex();
    reset_named_members(object, id);
}

void StartReplay::reset_named_members(const ObjectRef& object, ObjectId id) const {
    const StandIn twin(blueprint_, *object.layout, id);
    NamedMembers named;
    add_named_members(twin.object(), named);
    add_named_members(object, named);
    for (const auto& [offset, size, reset] : named.members) {
        std::byte* const member = static_cast<std::byte*>(object.body()) + offset;
        std::byte* const new_member = static_cast<std::byte*>(twin.object().body()) + offset;
        if (reset != nullptr) {
            reset(member, new_member);
        } else {
            std::memcpy(member, new_member, size);
        }
    }
}

}  // namespace lazywarp::detail
