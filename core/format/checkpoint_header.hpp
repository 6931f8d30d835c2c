#pragma once

#include <cstdint>
#include <lazywarp/detail/stored_type.hpp>
#include <map>
#include <optional>
#include <string>

#include "core/format/run_identity.hpp"
#include "core/format/totals.hpp"
#include "core/placement/plan.hpp"

// The first block of a checkpoint. checkpoint_file.hpp explains the notation.
//
//     RunIdentity   text model, text parameters, u64 seed, u64 objects
//     Totals        u64 committed, u64 digest, f64 last time
//     Key           the cut: f64 time, u32 depth, u32 sender, and a u64 with the count in its upper 48 bits
//     sections      in format 2 only, up to the end of the block
//
// A section is a text, which is its name, and then its sized content. A reader passes over sections that it
// does not know, and uses the defaults below for those that are missing. So a new section needs no new
// format.
//
//     "program"        u64 checksum of the code
//     "first streams"  no content; present if `has_format_1_streams`
//     "types"          for each type: u64 id, text name, u64 size, u32 class version, u16 number of LW_WAITs,
//                      and u16 1 if it is stored as plain bytes, else 0
//     "versions"       for each class whose version is above 0: text name, u32 version
//     "measures"       what `Results::save` gives
//     "warm-up"        f64
//     "stop"           f64
//     "outside"        u64; present if it is above 0
//     "experiment"     no content; present if `is_experiment`
//     "placement"      u64 ranks, and what `Plan::encode` gives; present if there is a plan
namespace lazywarp::detail {

/// Describes the program that wrote a checkpoint, so that an edited program can tell which types have
/// changed. Format 1 stores none of this.
struct StoredProgram {
    struct Type {
        std::string name;
        TypeShape shape;
    };

    /// A checksum of the model's machine code.
    std::uint64_t checksum = 0;
    /// The program's types, by their `kind_id`.
    std::map<std::uint64_t, Type> types{};
    StoredVersions versions{};
    /// Whether the simulation began under format 1. Its new processes then keep getting the random streams of
    /// that release, so that its answer stays the same.
    bool has_format_1_streams = false;
};

/// All that a checkpoint says about the simulation as a whole.
struct CheckpointHeader {
    /// The format that is written. All earlier ones are read too.
    static constexpr std::uint64_t format_version = 2;

    RunIdentity run;
    Totals totals;
    /// All events before this key are committed, and none from it on.
    Key cut;
    StoredProgram program{};
    /// The number of ranks that the run had. It is stored only with a plan.
    std::uint64_t ranks = 0;
    /// The placement that the run had found for those ranks, if any.
    std::optional<Plan> plan{};
    /// What events have tallied and counted by name, as `Results` saves it.
    Bytes measures{};
    Time warm_up = 0;
    /// The end time that the model has set with `ctx.stop()`, if any.
    Time stop = Key::never().time;
    /// How many events a session has sent into the simulation.
    std::uint64_t events_from_outside = 0;
    /// Whether the further blocks are the finished runs of an experiment, and not the state of one run.
    bool is_experiment = false;

    Bytes encode() const;
    /// `format` is the version that the file states. Throws a `std::runtime_error` if the bytes are damaged.
    static CheckpointHeader decode(ByteView bytes, std::uint64_t format);
};

}  // namespace lazywarp::detail
