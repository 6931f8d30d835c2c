#include "core/format/checkpoint_header.hpp"

#include <stdexcept>
#include <string_view>

namespace lazywarp::detail {
namespace {

void put_section(Bytes& out, std::string_view name, ByteView content) {
    put_text(out, name);
    put_sized(out, content);
}

void put_program_sections(Bytes& out, const StoredProgram& program) {
    put_section(out, "program", bytes_of(program.checksum));
    if (program.has_format_1_streams) put_section(out, "first streams", {});

    Bytes types;
    for (const auto& [id, type] : program.types) {
        put(types, id);
        put_text(types, type.name);
        put(types, type.shape);
    }
    put_section(out, "types", types);

    Bytes versions;
    for (const auto& [type, version] : program.versions.versions) {
        put_text(versions, type);
        put(versions, std::uint32_t{version});
    }
    put_section(out, "versions", versions);
}

void read_types_section(ByteReader in, StoredProgram& program) {
    while (!in.empty()) {
        StoredProgram::Type& type = program.types[in.get<std::uint64_t>()];
        type.name = in.get_text();
        type.shape = in.get<TypeShape>();
    }
}

void read_versions_section(ByteReader in, StoredVersions& stored) {
    while (!in.empty()) {
        const std::string type(in.get_text());
        stored.versions[type] = in.get<std::uint32_t>();
    }
}

void read_placement_section(ByteReader in, CheckpointHeader& header) {
    header.ranks = in.get<std::uint64_t>();
    header.plan = Plan::decode(in.rest());
    if (header.plan->objects != header.run.objects || header.plan->ranks > header.ranks)
        throw std::runtime_error("a stored placement does not fit");
}

void read_section(std::string_view name, ByteReader in, CheckpointHeader& header) {
    if (name == "program") header.program.checksum = in.get<std::uint64_t>();
    if (name == "first streams") header.program.has_format_1_streams = true;
    if (name == "types") read_types_section(in, header.program);
    if (name == "versions") read_versions_section(in, header.program.versions);
    if (name == "measures") header.measures = Bytes(in.rest());
    if (name == "warm-up") header.warm_up = in.get<Time>();
    if (name == "stop") header.stop = in.get<Time>();
    if (name == "outside") header.events_from_outside = in.get<std::uint64_t>();
    if (name == "experiment") header.is_experiment = true;
    if (name == "placement") read_placement_section(in, header);
}

}  // namespace

Bytes CheckpointHeader::encode() const {
    Bytes out;
    run.encode(out);
    put(out, totals);
    put(out, cut);
    put_program_sections(out, program);
    put_section(out, "measures", measures);
    put_section(out, "warm-up", bytes_of(warm_up));
    put_section(out, "stop", bytes_of(stop));
    if (events_from_outside > 0) put_section(out, "outside", bytes_of(events_from_outside));
    if (is_experiment) put_section(out, "experiment", {});
    if (plan) {
        Bytes placement(bytes_of(ranks));
        placement.append(plan->encode());
        put_section(out, "placement", placement);
    }
    return out;
}

CheckpointHeader CheckpointHeader::decode(ByteView bytes, std::uint64_t format) {
    ByteReader in(bytes);
    CheckpointHeader header{};
    header.run = RunIdentity::decode(in);
    header.totals = in.get<Totals>();
    header.cut = in.get<Key>();
    while (!in.empty()) {
        const std::string_view name = in.get_text();
        const ByteView content = in.get_sized();
        read_section(name, ByteReader(content), header);
    }
    if (format == 1) {
        header.program.versions.is_format_1 = true;
        header.program.has_format_1_streams = true;
    }
    return header;
}

}  // namespace lazywarp::detail
