// Fills the table of routes, with one breadth-first search for each column.

#include <fmt/format.h>

#include <boost/container_hash/hash.hpp>
#include <lazywarp/error.hpp>
#include <unordered_map>

#include "models/fabric/network/routes.hpp"

namespace lazywarp::fabric {

/// It knows switches by their rows.
class Routes::TableBuilder {
public:
    TableBuilder(Routes& routes, const Topology& topology) : routes_(routes), topology_(topology) {}

    void build() {
        number_rows();
        attach_hosts();
        const std::size_t trunks = find_trunks();
        require_within_limits({.switches = switches_.size() - 1,
                               .switches_with_hosts = targets_.size() - 1,
                               .cables_between_switches = trunks / 2});
        start_table();
        for (std::size_t column = 1; column < targets_.size(); ++column) {
            if (are_twins(targets_[column - 1], targets_[column])) {
                fill_from_twin(column);
            } else {
                fill_by_search(column);
            }
        }
    }

private:
    using Row = std::uint32_t;
    /// A working link to another switch.
    struct Trunk {
        Row peer;
        PortNumber port;
    };
    /// The ports of a set of next hops, and then its distance.
    using SetKey = std::vector<std::uint32_t>;

    // The first three of `sets_`.
    static constexpr std::uint32_t set_of_no_way = 0;
    static constexpr std::uint32_t set_of_last_hop = 1;
    static constexpr std::uint32_t set_to_merge = 2;

    bool is_local(NodeId node) const {
        const std::span<const Link> links = topology_.links_of(node);
        return links.size() <= most_ports_of_local_switch &&
               std::ranges::all_of(links, [&](const Link& link) {
                   return topology_.is_host(link.peer) && topology_.links_of(link.peer).size() > 1;
               });
    }

    void number_rows() {
        routes_.indices_.assign(topology_.nodes(), index_to_merge);
        for (NodeId node = 0; node < topology_.nodes(); ++node) {
            if (topology_.is_host(node) || is_local(node)) continue;
            routes_.indices_[node] = static_cast<Row>(switches_.size());
            switches_.push_back(node);
        }
    }

    /// Gives a column to each switch of the table that has hosts, and finds the last hops.
    void attach_hosts() {
        std::vector<std::uint32_t> column_of(topology_.nodes(), index_to_merge);
        for (Row row = 1; row < switches_.size(); ++row) {
            const auto leads_to_host = [&](const Link& link) { return topology_.is_host(link.peer); };
            if (std::ranges::none_of(topology_.links_of(switches_[row]), leads_to_host)) continue;
            column_of[switches_[row]] = static_cast<std::uint32_t>(targets_.size());
            targets_.push_back(row);
        }
        routes_.ports_.assign(topology_.nodes(), no_port);
        routes_.first_last_hops_.push_back(0);
        for (NodeId node = 0; node < topology_.nodes(); ++node) {
            if (topology_.is_host(node)) attach(node, column_of);
            routes_.first_last_hops_.push_back(static_cast<std::uint32_t>(routes_.last_hops_.size()));
        }
    }

    void attach(NodeId host, const std::vector<std::uint32_t>& column_of) {
        std::size_t links_to_table = 0;
        for (const Link& link : topology_.links_of(host)) {
            if (topology_.is_host(link.peer) || !routes_.works(host, link)) continue;
            routes_.last_hops_.push_back({link.peer, link.peer_port, column_of[link.peer]});
            if (!routes_.is_in_table(link.peer)) continue;
            ++links_to_table;
            routes_.indices_[host] = column_of[link.peer];
            routes_.ports_[host] = link.peer_port;
        }
        if (links_to_table > 1) routes_.indices_[host] = index_to_merge;
    }

    /// Returns their number. The searches read them far faster than they would the topology's links.
    std::size_t find_trunks() {
        std::size_t count = 0;
        trunks_.resize(switches_.size());
        for (Row row = 1; row < switches_.size(); ++row) {
            const std::span<const Link> links = topology_.links_of(switches_[row]);
            for (PortNumber port = 0; port < links.size(); ++port) {
                const Link& link = links[port];
                if (topology_.is_host(link.peer) || !routes_.works(switches_[row], link)) continue;
                trunks_[row].push_back({routes_.indices_[link.peer], port});
                ++count;
            }
        }
        return count;
    }

    void start_table() {
        routes_.sets_.resize(set_to_merge + 1);
        routes_.sets_[set_of_no_way] = add_ports({no_port}, unreachable);
        routes_.sets_[set_of_last_hop] = {.distance = 1, .first = 0, .count = 1};
        routes_.sets_[set_to_merge] = add_ports({port_to_merge}, distance_to_merge);
        routes_.columns_ = targets_.size();
        routes_.table_.assign(switches_.size() * targets_.size(), set_to_merge);
        column_.assign(switches_.size(), set_of_no_way);
    }

    NextHops add_ports(const std::vector<PortNumber>& ports, std::uint32_t distance) {
        const NextHops set{distance, static_cast<std::uint32_t>(routes_.ports_.size()),
                           static_cast<std::uint32_t>(ports.size())};
        routes_.ports_.insert(routes_.ports_.end(), ports.begin(), ports.end());
        return set;
    }

    /// Twins have the same neighbours, as the edge switches of a pod do.
    bool are_twins(Row a, Row b) const {
        return a != index_to_merge &&
               std::ranges::equal(trunks_[a], trunks_[b], {}, &Trunk::peer, &Trunk::peer);
    }

    // Any other switch is as far from one twin as from the other. So only the two and their neighbours have
    // other next hops than in the column before.
    void fill_from_twin(std::size_t column) {
        const Row twin = targets_[column - 1];
        const Row target = targets_[column];
        std::swap(distances_[twin], distances_[target]);
        choose_set(twin);
        choose_set(target);
        for (const Trunk& trunk : trunks_[target]) choose_set(trunk.peer);
        store(column);
    }

    void fill_by_search(std::size_t column) {
        distances_.assign(switches_.size(), unreachable);
        distances_[targets_[column]] = 1;
        std::vector<Row> reached{targets_[column]};
        for (std::size_t index = 0; index < reached.size(); ++index) {
            const Row row = reached[index];
            for (const Trunk& trunk : trunks_[row]) {
                if (distances_[trunk.peer] != unreachable) continue;
                distances_[trunk.peer] = distances_[row] + 1;
                reached.push_back(trunk.peer);
            }
        }
        for (Row row = 1; row < switches_.size(); ++row) choose_set(row);
        store(column);
    }

    void choose_set(Row row) {
        const std::uint32_t distance = distances_[row];
        if (distance == unreachable || distance == 1) {
            column_[row] = distance == 1 ? set_of_last_hop : set_of_no_way;
            return;
        }
        key_.clear();
        for (const Trunk& trunk : trunks_[row]) {
            if (distances_[trunk.peer] < distance) key_.push_back(trunk.port);
        }
        key_.push_back(distance);
        const auto [known, is_new] = known_sets_.try_emplace(key_, routes_.sets_.size());
        column_[row] = known->second;
        if (!is_new) return;
        key_.pop_back();
        routes_.sets_.push_back(add_ports(key_, distance));
        require_few_sets();
    }

    /// Only a large network without any pattern has so many, and then they would take gigabytes.
    void require_few_sets() const {
        constexpr std::size_t most_ports_in_sets = std::size_t{1} << 26;
        if (routes_.ports_.size() <= most_ports_in_sets) return;
        throw UsageError(fmt::format("the different sets of next hops have more ports than the limit of {}",
                                     most_ports_in_sets));
    }

    void store(std::size_t column) {
        for (Row row = 1; row < switches_.size(); ++row)
            routes_.table_[row * routes_.columns_ + column] = column_[row];
    }

    Routes& routes_;
    const Topology& topology_;
    /// By row, its switch; and by column, the row of its switch. The first of each is a placeholder.
    std::vector<NodeId> switches_{0};
    std::vector<Row> targets_{index_to_merge};
    std::vector<std::vector<Trunk>> trunks_;
    std::unordered_map<SetKey, std::uint32_t, boost::hash<SetKey>> known_sets_;

    // By row, for the column that is being filled: the links to a host there, and the set of next hops.
    std::vector<std::uint32_t> distances_;
    std::vector<std::uint32_t> column_;
    /// A member only so that its memory is used again.
    SetKey key_;
};

void Routes::require_within_limits(const Size& size) {
    // A gibibyte of table.
    constexpr std::uint64_t most_entries = std::uint64_t{1} << 28;
    // Each column's search follows each cable, and so many steps take about half a minute.
    constexpr std::uint64_t most_steps = std::uint64_t{1} << 32;
    if (size.switches * size.switches_with_hosts > most_entries) {
        throw UsageError(
            fmt::format("routes from {} switches to {} switches with hosts are more than the limit of {}",
                        size.switches, size.switches_with_hosts, most_entries));
    }
    if (size.cables_between_switches * size.switches_with_hosts > most_steps) {
        throw UsageError(fmt::format(
            "{} links between switches, times {} switches with hosts, are more than the limit of {}",
            size.cables_between_switches, size.switches_with_hosts, most_steps));
    }
}

Routes::Routes(const Topology& topology, Cuts cuts) : cuts_(std::move(cuts)) {
    TableBuilder(*this, topology).build();
}

}  // namespace lazywarp::fabric
