#pragma once

#include "core/checkpoint/lambda_names.hpp"
#include "core/format/checkpoint_file.hpp"
#include "core/state/object_store.hpp"

namespace lazywarp::detail {

/// This program, as a checkpoint describes it.
StoredProgram describe_program(const Blueprint& blueprint);

/// Turns what another program has stored into this one's bytes. All of it is loaded at once, pending events
/// and waiting processes too, so a type that has changed is named before the run and not misread in it.
class Recoder {
public:
    explicit Recoder(const StoredProgram& stored) : stored_(stored) {}

    /// Throws if the type is gone, or has changed in a way that its `serialize` cannot bridge.
    Kind kind_of(std::uint64_t kind_id) const { return kind_of(kind_id, kind_id); }

    /// Each takes all of `stored`. An event's payload may have zeros after it.
    void load_object(const ObjectRef& object, ByteView stored) const;
    Bytes payload(const EventId& event, ByteView stored) const;
    Bytes value(Kind kind, ByteView stored, bool may_be_padded = false) const;
    void load_annex(const ObjectRef& object, std::string_view stored) const;

private:
    Kind kind_of(std::uint64_t stored_id, std::uint64_t present_id) const;
    Bytes process(Kind kind, ByteView stored) const;
    Bytes item(ByteView stored) const;
    void recode_waiters(QueueSet& lines, QueueSet::Queue queue) const;
    void recode_items(QueueSet& lines) const;

    const StoredProgram& stored_;
    std::map<std::uint64_t, std::uint64_t> lambdas_ = match_lambdas(stored_);
    bool has_new_versions_ = stored_.versions.versions != current_versions().versions;
};

}  // namespace lazywarp::detail
