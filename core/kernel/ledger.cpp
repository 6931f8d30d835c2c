#include "core/kernel/ledger.hpp"

#include <string>

#include "comm/collectives.hpp"
#include "core/context/effects.hpp"

namespace lazywarp::detail {

void Ledger::commit_effects(const Key& key, ObjectId object, Time now, ByteView effects) {
    for_each_effect(effects, [&](Effect type, ByteView content) {
        switch (type) {
        case Effect::print:
            lines_.add(key, content);
            break;
        case Effect::record:
            commit_record(key, object, now, content);
            break;
        case Effect::measure: {
            const MeasureEffect measure = MeasureEffect::read(content);
            measures_.measure(measure.method, measure.name, measure.value, now);
            break;
        }
        case Effect::stop:
            stop_at(ByteReader(content).get<Time>());
            break;
        }
    });
}

void Ledger::commit_record(const Key& key, ObjectId object, Time now, ByteView record) {
    if (kept_records_ != nullptr) {
        kept_records_->add(object, now, record);
    } else if (records_held_before_) {
        Bytes content(bytes_of(object));
        content.append(record);
        records_.add(key, content);
    } else {
        journal_->add_record(key, object, now, record);
    }
}

void Ledger::release_records(const Key& bound) {
    if (!records_held_before_) return;
    const Bytes due = records_.take_before(bound);
    HeldEffects::in_order(due, [&](const Key& key, ByteView content) {
        ByteReader in(content);
        const auto object = in.get<ObjectId>();
        journal_->add_record(key, object, key.time, in.rest());
    });
    const bool must_hold_more = bound < *records_held_before_;
    if (!must_hold_more) records_held_before_.reset();
}

void Ledger::print_own(const Key& bound) {
    if (lines_.empty()) return;
    const Bytes due = lines_.take_before(bound);
    print(due);
}

// Lines for the files that all ranks share go to the joint writer. All others go to rank 0.
void Ledger::print_all(comm::Transport& transport, const Key& bound) {
    HeldEffects for_root;
    HeldEffects::for_each(lines_.take_before(bound), [&](const Key& key, ByteView content) {
        const PrintEffect line = PrintEffect::read(content);
        if (line.is_for_a_file() && files_.is_shared(line.file_index())) {
            joint_writer_.add(key, line.file_index(), text_of(line.text));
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
    const PrintEffect line = PrintEffect::read(content);
    if (line.output == standard_output) {
        out_ << text_of(line.text) << '\n';
    } else if (line.output == notes_output) {
        show_first_note(text_of(line.text));
    } else if (line.output == submissions_output) {
        ByteReader in(line.text);
        const auto kind = in.get<Kind>();
        submitted_[kind].append(in.rest());
    } else {
        files_.print(line.file_index(), text_of(line.text));
    }
}

// The note is shown at once, since the run that it warns of may never reach its summary.
void Ledger::show_first_note(std::string_view text) {
    if (!notes_.empty()) return;
    notes_.push_back({"time-stands-still", std::string(text)});
    err_ << "note: " + notes_.back().text + '\n' << std::flush;
}

}  // namespace lazywarp::detail
