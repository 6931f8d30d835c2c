#include "core/kernel/ledger.hpp"

#include "comm/collectives.hpp"
#include "core/context/effects.hpp"

namespace lazywarp::detail {

void Ledger::commit_effects(const Key& key, ObjectId object, Time now, ByteView effects) {
    for_each_effect(effects, [&](Effect type, ByteView content) {
        if (type == Effect::record) return commit_record(key, object, now, content);
        if (type == Effect::stop) return stop_at(ByteReader(content).get<Time>());
        if (type == Effect::measure) return commit_measure(now, content);
        lines_.add(key, content);
    });
}

void Ledger::commit_record(const Key& key, ObjectId object, Time now, ByteView record) {
    if (kept_records_ != nullptr) return kept_records_->add(object, now, record);
    if (!records_held_before_) return journal_->add_record(key, object, now, record);
    Bytes content(bytes_of(object));
    content.append(record);
    records_.add(key, content);
}

void Ledger::release_records(const Key& bound) {
    if (!records_held_before_) return;
    HeldEffects::in_order(records_.take_before(bound), [&](const Key& key, ByteView content) {
        ByteReader in(content);
        const auto object = in.get<ObjectId>();
        journal_->add_record(key, object, key.time, in.rest());
    });
    if (!(bound < *records_held_before_)) records_held_before_.reset();
}

void Ledger::commit_measure(Time now, ByteView content) {
    ByteReader in(content);
    const auto method = in.get<Results::Method>();
    const auto value = in.get<double>();
    measures_.measure(method, text_of(in.rest()), value, now);
}

void Ledger::print_own(const Key& bound) {
    if (has_queues()) print(lines_.take_before(bound));
}

void Ledger::print_all(comm::Transport& transport, const Key& bound) {
    HeldEffects for_root;
    HeldEffects::for_each(lines_.take_before(bound), [&](const Key& key, ByteView content) {
        ByteReader in(content);
        const auto output = in.get<std::uint32_t>();
        if (is_a_file(output) && files_.is_shared(output - 1)) {
            joint_writer_.add(key, output - 1, text_of(in.rest()));
        } else {
            for_root.add(key, content);
        }
    });
    if (bound < Key::never()) {
        joint_writer_.write_if_many(transport);
    } else {
        joint_writer_.write_all(transport);
    }
    const Bytes lines = comm::concatenate(transport, for_root.take_all());
    if (transport.rank() != 0) return;
    print(lines);
    out_.flush();
}

void Ledger::print(ByteView lines) {
    HeldEffects::in_order(lines, [&](const Key& /*key*/, ByteView content) { print_line(content); });
}

void Ledger::print_line(ByteView content) {
    ByteReader in(content);
    const auto output = in.get<std::uint32_t>();
    if (output == standard_output) {
        out_ << text_of(in.rest()) << '\n';
    } else if (output == notes_output) {
        if (!notes_.empty()) return;
        notes_.push_back({"time-stands-still", std::string(text_of(in.rest()))});
        err_ << "note: " + notes_.back().text + '\n' << std::flush;
    } else if (output == submissions_output) {
        const auto kind = in.get<Kind>();
        submitted_[kind].append(in.rest());
    } else {
        files_.print(output - 1, text_of(in.rest()));
    }
}

}  // namespace lazywarp::detail
