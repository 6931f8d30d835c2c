#include <fmt/format.h>

#include <map>
#include <unordered_map>

#include "models/fabric/input/goal_tokens.hpp"
#include "models/fabric/network/packet.hpp"
#include "models/fabric/network/traffic.hpp"

namespace lazywarp::fabric {
namespace {

/// Reads what stands between the braces of one rank.
class ProgramReader {
public:
    ProgramReader(const InputFile& file, GoalTokens& tokens, std::size_t ranks)
        : file_(file), tokens_(tokens), ranks_(ranks) {}

    std::vector<Operation> read() {
        tokens_.skip_line_ends();
        while (!tokens_.accept("}")) {
            read_statement();
            if (!tokens_.is_at("\n") && !tokens_.is_at("}") && !tokens_.is_at_end())
                tokens_.reject_token("the end of the line");
            tokens_.skip_line_ends();
        }
        for (const Dependency& dependency : dependencies_) connect(dependency);
        refuse_cycle();
        return std::move(operations_);
    }

    /// The first line that names another adapter than 0, or else 0.
    std::size_t line_with_nic() const { return line_with_nic_; }

private:
    /// It is kept until the closing brace, as its labels may come later.
    struct Dependency {
        std::string_view later;
        std::string_view earlier;
        bool is_on_start;
        std::size_t line;
    };

    /// The limit of every size in the fabric's files.
    static constexpr std::uint64_t most_message_bytes = 1'000'000'000'000'000;
    static constexpr std::uint64_t highest_unit = ~std::uint32_t{0};

    void read_statement() {
        if (tokens_.is_at("send") || tokens_.is_at("recv") || tokens_.is_at("calc"))
            return read_operation("");
        const char* const expected = "an operation, a dependency or '}'";
        if (tokens_.is_at("rank")) tokens_.reject_token(expected);
        const std::size_t line = tokens_.line();
        const std::string_view label = tokens_.take_name(expected);
        if (tokens_.accept(":")) return read_operation(label);
        const bool is_on_start = tokens_.accept("irequires");
        if (!is_on_start && !tokens_.accept("requires"))
            tokens_.reject_token(fmt::format("':', 'requires' or 'irequires' after '{:.60}'", label));
        dependencies_.push_back({label, tokens_.take_name("a label"), is_on_start, line});
    }

    void read_operation(std::string_view label) {
        Operation operation;
        operation.line = tokens_.line();
        operation.label = label;
        if (tokens_.accept("calc")) {
            operation.amount = tokens_.take_number("nanoseconds", static_cast<std::uint64_t>(latest_start));
        } else {
            read_message(operation);
        }
        read_options(operation);
        const auto index = static_cast<std::uint32_t>(operations_.size());
        if (!label.empty() && !labels_.emplace(label, index).second)
            file_.reject(operation.line, fmt::format("this rank has the label '{:.60}' already", label));
        operations_.push_back(std::move(operation));
    }

    void read_message(Operation& operation) {
        const bool is_send = tokens_.accept("send");
        if (!is_send && !tokens_.accept("recv")) tokens_.reject_token("'send', 'recv' or 'calc'");
        operation.kind = is_send ? Operation::Kind::send : Operation::Kind::receive;
        operation.amount = tokens_.take_number("a size", most_message_bytes);
        tokens_.expect("b");
        tokens_.expect(is_send ? "to" : "from");
        const bool is_from_any = !is_send && tokens_.accept("-1");
        operation.peer = is_from_any ? wildcard : tokens_.take_number("a rank", ranks_ - 1);
    }

    void read_options(Operation& operation) {
        const bool is_message = operation.kind != Operation::Kind::calc;
        if (is_message && tokens_.accept("tag"))
            operation.tag = tokens_.accept("-1") ? wildcard : tokens_.take_number("a tag", wildcard - 1);
        if (tokens_.accept("cpu"))
            operation.cpu = static_cast<std::uint32_t>(tokens_.take_number("a cpu", highest_unit));
        if (is_message && tokens_.accept("nic")) {
            const std::uint64_t nic = tokens_.take_number("a nic", highest_unit);
            if (nic != 0 && line_with_nic_ == 0) line_with_nic_ = operation.line;
        }
    }

    std::uint32_t index_of(std::string_view label, std::size_t line) const {
        const auto found = labels_.find(label);
        if (found == labels_.end())
            file_.reject(line, fmt::format("no operation of this rank has the label '{:.60}'", label));
        return found->second;
    }

    void connect(const Dependency& dependency) {
        const std::uint32_t later = index_of(dependency.later, dependency.line);
        Operation& earlier = operations_[index_of(dependency.earlier, dependency.line)];
        std::vector<std::uint32_t>& followers =
            dependency.is_on_start ? earlier.after_start : earlier.after_end;
        followers.push_back(later);
        ++operations_[later].prerequisites;
    }

    /// For each operation, how many of its prerequisites can never be met. It is Kahn's topological sort.
    std::vector<std::uint32_t> unmet_prerequisites() const {
        std::vector<std::uint32_t> unmet(operations_.size());
        std::vector<std::uint32_t> free;
        for (std::uint32_t index = 0; index < operations_.size(); ++index) {
            unmet[index] = operations_[index].prerequisites;
            if (unmet[index] == 0) free.push_back(index);
        }
        while (!free.empty()) {
            const Operation& operation = operations_[free.back()];
            free.pop_back();
            for (const auto* followers : {&operation.after_start, &operation.after_end}) {
                for (const std::uint32_t follower : *followers) {
                    --unmet[follower];
                    if (unmet[follower] == 0) free.push_back(follower);
                }
            }
        }
        return unmet;
    }

    // Each operation that can never start waits for another such, so a walk along those comes to a cycle.
    void refuse_cycle() const {
        const std::vector<std::uint32_t> unmet = unmet_prerequisites();
        if (std::ranges::all_of(unmet, [](std::uint32_t count) { return count == 0; })) return;
        std::map<std::string_view, const Dependency*> waits;
        for (const Dependency& dependency : dependencies_) {
            if (unmet[labels_.at(dependency.earlier)] > 0) waits[dependency.later] = &dependency;
        }
        const Dependency* on_cycle = waits.begin()->second;
        for (std::size_t step = 0; step < waits.size(); ++step) on_cycle = waits.at(on_cycle->earlier);
        file_.reject(
            on_cycle->line,
            fmt::format("the dependencies form a cycle: '{0:.60}' waits for '{1:.60}', and so for itself",
                        on_cycle->later, on_cycle->earlier));
    }

    const InputFile& file_;
    GoalTokens& tokens_;
    std::size_t ranks_;
    std::vector<Operation> operations_;
    std::unordered_map<std::string_view, std::uint32_t> labels_;
    std::vector<Dependency> dependencies_;
    std::size_t line_with_nic_ = 0;
};

/// Puts each send of `source` in a channel. The ranks must come in their order.
void add_channels(const InputFile& file, Schedule& schedule, std::uint32_t source) {
    constexpr std::uint32_t most_messages = 1U << Packet::serial_bits;
    std::map<std::pair<std::uint64_t, std::uint64_t>, std::uint32_t> channel_by_peer_and_tag;
    std::map<std::uint64_t, std::uint32_t> messages_by_peer;
    for (Operation& send : schedule[source].operations) {
        if (send.kind != Operation::Kind::send) continue;
        std::vector<Channel>& channels = schedule[send.peer].channels;
        const auto [entry, is_new] = channel_by_peer_and_tag.try_emplace(
            {send.peer, send.tag}, static_cast<std::uint32_t>(channels.size()));
        if (is_new) channels.push_back({.source = source, .tag = send.tag});
        send.channel = entry->second;
        ++channels[send.channel].messages;
        ++messages_by_peer[send.peer];
        if (messages_by_peer[send.peer] > most_messages) {
            file.reject(send.line, fmt::format("rank {} sends over {} messages to rank {}", source,
                                               most_messages, send.peer));
        }
    }
}

void number_messages(std::vector<Channel>& channels) {
    for (std::size_t index = 1; index < channels.size(); ++index) {
        const Channel& before = channels[index - 1];
        Channel& channel = channels[index];
        channel.first_number = before.end_number();
        if (channel.source == before.source) channel.first_serial = before.first_serial + before.messages;
    }
}

std::size_t read_rank_count(const InputFile& file, GoalTokens& tokens, std::size_t hosts) {
    tokens.skip_line_ends();
    const std::size_t line = tokens.line();
    tokens.expect("num_ranks");
    const std::uint64_t ranks = tokens.take_number("a number of ranks", ~std::uint32_t{0});
    if (ranks == 0) file.reject(line, "a schedule needs at least one rank");
    if (ranks > hosts)
        file.reject(line,
                    fmt::format("there are {} ranks, but the topology has only {} hosts", ranks, hosts));
    return ranks;
}

}  // namespace

Schedule read_schedule(const InputFile& file, std::size_t hosts) {
    GoalTokens tokens(file);
    Schedule schedule(read_rank_count(file, tokens, hosts));
    std::vector<bool> is_read(schedule.size());
    std::size_t line_with_nic = 0;
    for (tokens.skip_line_ends(); !tokens.is_at_end(); tokens.skip_line_ends()) {
        const std::size_t line = tokens.line();
        tokens.expect("rank");
        const std::uint64_t rank = tokens.take_number("a rank", schedule.size() - 1);
        if (is_read[rank]) file.reject(line, fmt::format("rank {} has a block already", rank));
        is_read[rank] = true;
        tokens.skip_line_ends();
        tokens.expect("{");
        ProgramReader reader(file, tokens, schedule.size());
        schedule[rank].operations = reader.read();
        if (line_with_nic == 0) line_with_nic = reader.line_with_nic();
    }
    if (line_with_nic != 0)
        file.warn(line_with_nic, "nic has no effect: a host with several ports chooses one by a hash");
    for (std::uint32_t rank = 0; rank < schedule.size(); ++rank) add_channels(file, schedule, rank);
    for (Program& program : schedule) number_messages(program.channels);
    return schedule;
}

}  // namespace lazywarp::fabric
