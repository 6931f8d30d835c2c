#include "core/checkpoint/recoder.hpp"

#include <fmt/format.h>
#include <link.h>

#include <lazywarp/error.hpp>

#include "core/kernel/fault.hpp"
#include "core/process/choice.hpp"
#include "core/process/directory.hpp"

namespace lazywarp::detail {
namespace {

/// Of the code and constants of the executable or shared library that has this address.
std::uint64_t checksum_of_module(std::uintptr_t address) {
    std::pair<std::uintptr_t, std::uint64_t> search{address, 0};
    const auto visit = [](dl_phdr_info* module, std::size_t /*size*/, void* data) {
        auto& [wanted, checksum] = *static_cast<decltype(search)*>(data);
        const std::span segments(module->dlpi_phdr, module->dlpi_phnum);
        const auto has_it = [&, wanted = wanted](const ElfW(Phdr) & segment) {
            return segment.p_type == PT_LOAD &&
                   wanted - module->dlpi_addr - segment.p_vaddr < segment.p_memsz;
        };
        if (std::none_of(segments.begin(), segments.end(), has_it)) return 0;
        // The linker's own hash of the module is a note. Without one, the code itself must do.
        for (const bool takes_notes : {true, false}) {
            for (const auto& segment : segments) {
                // NOLINTNEXTLINE(performance-no-int-to-ptr)
                const ByteView bytes(reinterpret_cast<const std::byte*>(module->dlpi_addr + segment.p_vaddr),
                                     segment.p_filesz);
                using namespace std::string_view_literals;
                const bool counts = takes_notes
                                        ? segment.p_type == PT_NOTE &&
                                              text_of(bytes).find("\3\0\0\0GNU\0"sv) != std::string_view::npos
                                        : segment.p_type == PT_LOAD && segment.p_flags == (PF_R | PF_X);
                if (counts) checksum = mix(checksum) + hash_bytes(bytes);
            }
            if (checksum != 0) break;
        }
        return 1;
    };
    dl_iterate_phdr(visit, &search);
    return search.second;
}

[[noreturn]] void reject_change(Kind kind, const std::string& how) {
    throw Error(fmt::format("the members of {} have changed: {}", kind_name(kind), how));
}

/// `load` is to take all but perhaps padding.
void load_whole(Kind kind, ByteView stored, bool may_be_padded,
                const std::function<void(ByteReader&)>& load) {
    ByteReader in(stored);
    if (const auto fault = attempt([&] { load(in); })) reject_change(kind, fault->message);
    if (!in.empty() &&
        !(may_be_padded && text_of(in.rest()).find_first_not_of('\0') == std::string_view::npos))
        reject_change(kind, "stored data is left over");
}

}  // namespace

StoredProgram describe_program(const Blueprint& blueprint) {
    StoredProgram program{.versions = current_versions()};
    if (!blueprint.types.empty())
        program.checksum = checksum_of_module(reinterpret_cast<std::uintptr_t>(blueprint.types.front().save));
    for (const auto& [kind, type] : stored_types())
        program.types[kind_id(kind)] = {kind_name(kind), type.shape};
    return program;
}

Kind Recoder::kind_of(std::uint64_t stored_id, std::uint64_t present_id) const {
    const auto old = stored_.types.find(stored_id);
    if (old == stored_.types.end()) return kind_with_id(present_id);
    Kind kind = 0;
    if (attempt([&] { kind = kind_with_id(present_id); }))
        throw Error(fmt::format("it has a {}, a type that this program lacks", old->second.name));
    const auto known = stored_types().find(kind);
    if (known == stored_types().end()) return kind;

    const TypeShape& then = old->second.shape;
    const TypeShape& now = known->second.shape;
    if (then.waits != now.waits) {
        throw Error(
            fmt::format("the process {} had {} LW_WAITs and now has {}, so it cannot go on where it was",
                        kind_name(kind), then.waits, now.waits));
    }
    if (then.version > now.version)
        reject_change(kind, fmt::format("its class version {} is newer", then.version));
    if (then.is_plain != now.is_plain)
        reject_change(kind, "only one of the two programs stores it as plain bytes");
    if (now.is_plain != 0 && (then.size != now.size || then.version != now.version)) {
        reject_change(
            kind,
            fmt::format(
                "it is stored as plain bytes, of which it had {} at version {} and has {} at version {}",
                then.size, then.version, now.size, now.version));
    }
    return kind;
}

Bytes Recoder::value(Kind kind, ByteView stored, bool may_be_padded) const {
    const auto known = stored_types().find(kind);
    if (known == stored_types().end() || known->second.recode == nullptr) return Bytes(stored);
    // A new member could be read from the padding without a sign.
    const auto old = stored_.types.find(kind_id(kind));
    if (may_be_padded && !has_new_versions_ && old != stored_.types.end() &&
        old->second.shape.size != known->second.shape.size)
        reject_change(kind, "its size differs, and its class version does not");
    Bytes out;
    load_whole(kind, stored, may_be_padded,
               [&](ByteReader& in) { known->second.recode(in, stored_.versions, out); });
    return out;
}

Bytes Recoder::item(ByteView stored) const {
    if (stored.empty()) return {};
    ByteReader in(stored);
    const auto stored_id = in.get<std::uint64_t>();
    const std::uint64_t id = lambdas_.contains(stored_id) ? lambdas_.at(stored_id) : stored_id;
    Bytes out(bytes_of(id));
    out.append(value(kind_of(stored_id, id), in.rest()));
    return out;
}

Bytes Recoder::process(Kind kind, ByteView stored) const {
    Image process;
    process.read(kind, stored);
    process.item = item(process.item);
    process.members = value(kind, process.members);
    const Extra old = std::exchange(process.extra, {process.extra.head, {}, {}, process.extra.tickets});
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
    const bool is_interrupt = event.kind() == detail::kind_of<Interrupt>;
    if (!is_interrupt && event.kind() != detail::kind_of<Sighting>)
        return value(event.kind(), stored, !event.spilled());
    ByteReader in(stored);
    Bytes out(in.take(is_interrupt ? sizeof(Interrupt) : sizeof(Sighting)));
    out.append(item(in.rest()));
    return out;
}

// A line is filled again in its order, which is the only cheap one.
void Recoder::recode_waiters(QueueSet& lines, QueueSet::Queue queue) const {
    const QueueSet stored = lines;
    while (lines.size(queue) > 0) lines.erase(queue, lines.first(queue).place);
    stored.for_each(queue, [&](const QueueSet::Record& record) {
        const Waiter waiter = Waiter::of(record);
        const Bytes who = waiter.head.is_proxy ? Bytes(waiter.process)
                                               : process(kind_of(waiter.head.kind_id), waiter.process);
        Waiter{record.place, waiter.head, who, item(waiter.item)}.join(lines, queue);
    });
}

void Recoder::recode_items(QueueSet& lines) const {
    const QueueSet stored = lines;
    while (lines.size(QueueSet::entries) > 0)
        lines.erase(QueueSet::entries, lines.first(QueueSet::entries).place);
    stored.for_each(QueueSet::entries, [&](const QueueSet::Record& record) {
        lines.insert(QueueSet::entries, QueueSet::Record{record.place, item(record.bytes)});
    });
}

void Recoder::load_annex(const ObjectRef& object, std::string_view stored) const {
    QueueSet& annex = object.annex();
    annex.clear();
    annex.decode(stored);
    recode_waiters(annex, QueueSet::watchers);
    if (annex.size(QueueSet::watchers) > 0) object.layout->watch();
    for_each_stay(QueueSet(annex), [&](const Place& key, const Stay& stay, ByteView copy) {
        if (copy.empty()) return;
        Bytes note(bytes_of(stay));
        note.append(process(kind_of(stay.kind_id), copy));
        annex.erase(QueueSet::notes, key);
        annex.insert(QueueSet::notes, QueueSet::Record{key, note});
    });
    QueueSet(annex).for_each(QueueSet::notes, [&](const QueueSet::Record& record) {
        if (!is_in_slot(record.place, result_slot)) return;
        annex.erase(QueueSet::notes, record.place);
        annex.insert(QueueSet::notes, QueueSet::Record{record.place, item(record.bytes)});
    });
}

void Recoder::load_object(const ObjectRef& object, ByteView stored) const {
    const ObjectType& type = object.layout->type;
    load_whole(type.kind, stored, false, [&](ByteReader& in) {
        in.read(&object.header(), sizeof(ObjectHeader));
        type.load(object.body(), in, &stored_.versions);
    });
    if (type.queues_of != nullptr) recode_waiters(type.queues_of(object.body()), QueueSet::waiters);
    if (type.resource_kind == ResourceKind::store) recode_items(type.queues_of(object.body()));
}

}  // namespace lazywarp::detail
