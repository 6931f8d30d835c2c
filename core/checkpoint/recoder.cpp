#include "core/checkpoint/recoder.hpp"

#include <fmt/format.h>

#include <functional>
#include <lazywarp/error.hpp>
#include <string>
#include <utility>

#include "core/kernel/fault.hpp"
#include "core/process/choice.hpp"
#include "core/process/directory.hpp"

namespace lazywarp::detail {
namespace {

[[noreturn]] void reject_change(Kind kind, const std::string& how) {
    throw Error(fmt::format("the members of {} have changed: {}", kind_name(kind), how));
}

/// Has `load` read a value of this kind, and returns the bytes that it has left.
ByteView load_or_reject(Kind kind, ByteView stored, const std::function<void(ByteReader&)>& load) {
    ByteReader in(stored);
    const std::optional<Fault> fault = attempt([&] { load(in); });
    if (fault) reject_change(kind, fault->message);
    return in.rest();
}

[[noreturn]] void reject_left_over(Kind kind) { reject_change(kind, "stored data is left over"); }

/// Returns null for a kind whose values are taken over as they are.
const StoredType* find_recodable_type(Kind kind) {
    const auto known = stored_types().find(kind);
    if (known == stored_types().end() || known->second.recode == nullptr) return nullptr;
    return &known->second;
}

/// Throws unless values that were stored with one shape of a type can be loaded with the other.
void require_compatible(Kind kind, const TypeShape& stored, const TypeShape& present) {
    if (stored.waits != present.waits) {
        throw Error(
            fmt::format("the process {} had {} LW_WAITs and now has {}, so it cannot go on where it was",
                        kind_name(kind), stored.waits, present.waits));
    }
    if (stored.version > present.version)
        reject_change(kind, fmt::format("its class version {} is newer", stored.version));
    if (stored.is_plain != present.is_plain)
        reject_change(kind, "only one of the two programs stores it as plain bytes");
    const bool has_same_layout = stored.size == present.size && stored.version == present.version;
    if (present.is_plain != 0 && !has_same_layout) {
        reject_change(
            kind,
            fmt::format(
                "it is stored as plain bytes, of which it had {} at version {} and has {} at version {}",
                stored.size, stored.version, present.size, present.version));
    }
}

void empty_queue(QueueSet& queues, QueueSet::Queue queue) {
    while (queues.size(queue) > 0) queues.erase(queue, queues.first(queue).place);
}

void replace_note(QueueSet& annex, const Place& place, ByteView note) {
    annex.erase(QueueSet::notes, place);
    annex.insert(QueueSet::notes, QueueSet::Record{place, note});
}

}  // namespace

Kind Recoder::kind_of(std::uint64_t stored_id, std::uint64_t present_id) const {
    const auto old = stored_.types.find(stored_id);
    // A type that the checkpoint does not describe, as format 1 describes none, cannot be compared.
    if (old == stored_.types.end()) return kind_with_id(present_id);

    Kind kind = 0;
    const std::optional<Fault> unknown = attempt([&] { kind = kind_with_id(present_id); });
    if (unknown) throw Error(fmt::format("it has a {}, a type that this program lacks", old->second.name));
    const auto present = stored_types().find(kind);
    if (present != stored_types().end()) require_compatible(kind, old->second.shape, present->second.shape);
    return kind;
}

Bytes Recoder::value(Kind kind, ByteView stored) const {
    const StoredType* type = find_recodable_type(kind);
    if (type == nullptr) return Bytes(stored);
    Bytes out;
    const ByteView rest =
        load_or_reject(kind, stored, [&](ByteReader& in) { type->recode(in, stored_.versions, out); });
    if (!rest.empty()) reject_left_over(kind);
    return out;
}

Bytes Recoder::padded_value(Kind kind, ByteView stored) const {
    const StoredType* type = find_recodable_type(kind);
    if (type == nullptr) return Bytes(stored);
    // A new member would be read from the padding without any error, so only the type's size can give it
    // away.
    const auto old = stored_.types.find(kind_id(kind));
    const bool has_other_size = old != stored_.types.end() && old->second.shape.size != type->shape.size;
    if (has_other_size && !has_new_versions_)
        reject_change(kind, "its size differs, and its class version does not");

    Bytes out;
    const ByteView rest =
        load_or_reject(kind, stored, [&](ByteReader& in) { type->recode(in, stored_.versions, out); });
    const bool is_padding = text_of(rest).find_first_not_of('\0') == std::string_view::npos;
    if (!is_padding) reject_left_over(kind);
    return out;
}

Bytes Recoder::item(ByteView stored) const {
    if (stored.empty()) return {};
    ByteReader in(stored);
    const auto stored_id = in.get<std::uint64_t>();
    const auto lambda = lambda_ids_.find(stored_id);
    const std::uint64_t present_id = lambda != lambda_ids_.end() ? lambda->second : stored_id;
    Bytes out(bytes_of(present_id));
    out.append(value(kind_of(stored_id, present_id), in.rest()));
    return out;
}

Bytes Recoder::head_and_item(std::size_t head_bytes, ByteView stored) const {
    ByteReader in(stored);
    Bytes out(in.take(head_bytes));
    out.append(item(in.rest()));
    return out;
}

Bytes Recoder::process(Kind kind, ByteView stored) const {
    Image process;
    process.read(kind, stored);
    process.item = item(process.item);
    process.members = value(kind, process.members);

    const Extra old = process.extra;
    process.extra.callers.clear();
    process.extra.branches.clear();
    for_each_caller(old.callers, [&](std::uint16_t resume_point, ByteView routine) {
        put(process.extra.callers, resume_point);
        put_sized(process.extra.callers, item(routine));
    });
    for (const Branch& branch : branches_in(old.branches))
        put_branch(process.extra.branches, {branch.request, item(branch.argument)});
    Bytes out;
    process.write(out);
    return out;
}

Bytes Recoder::payload(const EventId& event, ByteView stored) const {
    if (event.is_process()) return process(event.kind(), stored);
    if (event.kind() == detail::kind_of<Interrupt>) return head_and_item(sizeof(Interrupt), stored);
    if (event.kind() == detail::kind_of<Sighting>) return head_and_item(sizeof(Sighting), stored);
    if (event.spilled()) return value(event.kind(), stored);
    return padded_value(event.kind(), stored);
}

// This and the next empty a queue and fill it again from a copy, as inserting is cheap only in the queue's
// order.
void Recoder::recode_waiters(QueueSet& queues, QueueSet::Queue queue) const {
    const QueueSet stored = queues;
    empty_queue(queues, queue);
    stored.for_each(queue, [&](const QueueSet::Record& record) {
        const Waiter waiter = Waiter::of(record);
        // A proxy only stands in for a process, and holds none of the model's types.
        Bytes who(waiter.process);
        if (!waiter.head.is_proxy) who = process(kind_of(waiter.head.kind_id), waiter.process);
        const Bytes carried = item(waiter.item);
        Waiter{record.place, waiter.head, who, carried}.insert_into(queues, queue);
    });
}

void Recoder::recode_items(QueueSet& queues) const {
    const QueueSet stored = queues;
    empty_queue(queues, QueueSet::entries);
    stored.for_each(QueueSet::entries, [&](const QueueSet::Record& record) {
        queues.insert(QueueSet::entries, QueueSet::Record{record.place, item(record.bytes)});
    });
}

// A process that can be interrupted may leave a copy of itself where it waits.
void Recoder::recode_copies_of_processes(QueueSet& annex) const {
    const QueueSet stored = annex;
    for_each_stay(stored, [&](const Place& place, const Stay& stay, ByteView copy) {
        if (copy.empty()) return;
        Bytes note(bytes_of(stay));
        note.append(process(kind_of(stay.kind_id), copy));
        replace_note(annex, place, note);
    });
}

// The home of a process that has ended keeps its result, as an item, until a join takes it.
void Recoder::recode_results(QueueSet& annex) const {
    const QueueSet stored = annex;
    stored.for_each(QueueSet::notes, [&](const QueueSet::Record& record) {
        if (is_in_slot(record.place, result_slot)) replace_note(annex, record.place, item(record.bytes));
    });
}

void Recoder::load_annex(const ObjectRef& object, std::string_view stored) const {
    QueueSet& annex = object.annex();
    annex.clear();
    object.load_annex(stored);
    recode_waiters(annex, QueueSet::conditions);
    recode_copies_of_processes(annex);
    recode_results(annex);
}

void Recoder::load_object(const ObjectRef& object, ByteView stored) const {
    const ObjectType& type = object.layout->type;
    const ByteView rest = load_or_reject(type.kind, stored, [&](ByteReader& in) {
        in.read(&object.header(), sizeof(ObjectHeader));
        type.load(object.body(), in, &stored_.versions);
    });
    if (!rest.empty()) reject_left_over(type.kind);
    QueueSet* const queues = object.own_queues();
    if (queues == nullptr) return;
    recode_waiters(*queues, QueueSet::waiters);
    if (type.resource_kind == ResourceKind::store) recode_items(*queues);
}

}  // namespace lazywarp::detail
