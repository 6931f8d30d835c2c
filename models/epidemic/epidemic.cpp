#include <lazywarp/lazywarp.hpp>

#include "models/epidemic/contacts.hpp"
#include "models/models.hpp"
#include "models/refuse_unused.hpp"

namespace lazywarp::models {
namespace {

struct Disease {
    double contact_rate;
    Time infectious;
    bool has_constant_period;
    Time immunity;
};

struct Contact {
    ObjectId by;
};
struct Outbreak {};
/// The infectious period goes on, beyond the contacts that have been sent.
struct StillInfectious {
    Time recovers;
};

/// One person's edges.
struct Circle {
    Circle(const Contacts& contacts, ObjectId person) : neighbours(contacts.neighbours[person]) {
        if (contacts.has_weights()) weights = contacts.weights[person];
    }

    double weight_of(std::size_t edge) const { return weights.empty() ? 1 : weights[edge].own; }
    double total_weight() const {
        return weights.empty() ? static_cast<double>(neighbours.size()) : weights.back().so_far;
    }
    double mean_weight() const {
        return weights.empty() ? 1 : total_weight() / static_cast<double>(weights.size());
    }

    /// With a chance in proportion to the edge's weight.
    ObjectId draw(Random& random) const {
        if (weights.empty()) return neighbours[random.below(neighbours.size())];
        const double drawn = random.uniform(0, total_weight());
        const auto edge =
            std::partition_point(weights.begin(), weights.end() - 1,
                                 [&](const Contacts::Weight& weight) { return weight.so_far <= drawn; });
        return neighbours[static_cast<std::size_t>(edge - weights.begin())];
    }

    std::span<const ObjectId> neighbours;
    std::span<const Contacts::Weight> weights;
};

/// A person draws the contacts of an infectious period at its start, so recovery needs no event.
struct Person {
    Time susceptible_from = 0;
    std::uint32_t infections = 0;
    bool is_initial = false;

    void start(Context& ctx) const {
        if (is_initial) ctx.send(ctx.self(), 0, Outbreak{});
    }

    void on(Context& ctx, Outbreak /*outbreak*/) { on(ctx, Contact{ctx.self()}); }

    void on(Context& ctx, Contact contact) {
        if (ctx.now() < susceptible_from) return;
        const auto& disease = ctx.config<Disease>();
        const Time recovers =
            ctx.now() +
            (disease.has_constant_period ? disease.infectious : ctx.random().exponential(disease.infectious));
        susceptible_from = recovers + disease.immunity;
        if (ctx.now() >= Context::warm_up()) ++infections;
        if (ctx.is_traced()) {
            const std::string by = contact.by == ctx.self() ? "" : ctx.name(contact.by);
            ctx.record("infections",
                       {{"time", ctx.now()}, {"person", ctx.name()}, {"by", by}, {"recovers", recovers}});
        }
        if (disease.contact_rate > 0) on(ctx, StillInfectious{recovers});
    }

    static void on(Context& ctx, StillInfectious period) {
        constexpr int most_at_once = 256;
        const auto& disease = ctx.config<Disease>();
        const Circle circle(ctx.config<Contacts>(), ctx.self());
        const auto is_in_period = [&](Time delay) { return ctx.now() + delay < period.recovers; };

        // With lasting immunity, only the first contact along an edge can infect. Where an edge has many
        // contacts in a period, it is cheaper to draw just that one.
        constexpr double many = 0.25;
        if (disease.immunity == forever &&
            disease.contact_rate * circle.mean_weight() * disease.infectious > many) {
            for (std::size_t edge = 0; edge < circle.neighbours.size(); ++edge) {
                const Time delay =
                    ctx.random().exponential(1) / (disease.contact_rate * circle.weight_of(edge));
                if (is_in_period(delay)) ctx.send(circle.neighbours[edge], delay, Contact{ctx.self()});
            }
            return;
        }

        const double rate = disease.contact_rate * circle.total_weight();
        if (rate == 0) return;
        Time delay = 0;
        for (int sent = 0; sent < most_at_once; ++sent) {
            delay += ctx.random().exponential(1) / rate;
            if (!is_in_period(delay)) return;
            ctx.send(circle.draw(ctx.random()), delay, Contact{ctx.self()});
        }
        ctx.send(ctx.self(), delay, period);
    }

    void finish(Report& report) const {
        if (infections > 0 || report.self() == 0) report.sum("infections", infections);
        if (report.self() > 0) return;
        const auto& neighbours = report.config<Contacts>().neighbours;
        report.sum("people", static_cast<double>(neighbours.keys()));
        report.sum("contacts", static_cast<double>(neighbours.items()) / 2);
    }
};

/// Floyd's sample without repeats.
std::vector<bool> choose_initial(ObjectId people, ObjectId count, std::uint64_t seed) {
    Random random(seed, std::uint64_t{2} << 40);
    std::vector<bool> is_chosen(people);
    for (ObjectId last = people - std::min(count, people); last < people; ++last) {
        const ObjectId drawn = random.below(last + 1);
        is_chosen[is_chosen[drawn] ? last : drawn] = true;
    }
    return is_chosen;
}

Contacts contacts_of(Model& model) {
    const auto people =
        model.parameter<ObjectId>("people", 0, "People in a small world, without a file", 0, 10'000'000);
    const auto degree =
        model.parameter<std::uint32_t>("degree", 10, "Its mean contacts for each; even", 0, 100);
    const double rewiring = model.parameter("rewiring", 0.1, "Its share of distant contacts", 0, 1);
    const std::string columns =
        model.parameter("columns", "", "The file's two columns of people, such as 2,3");
    const std::string weights =
        model.parameter("weights", "", "Its column or attribute that scales the contact rate");
    const TableOptions header = header_parameter(model);
    if (const auto file = model.optional_input_file("file", "A list of edges")) {
        refuse_unused(model, {"people", "degree", "rewiring"}, "with a list of edges");
        return read_contacts(*file, {header, columns, weights});
    }
    if (people == 0) throw UsageError("name a list of edges, or give --people N for a generated network");
    refuse_unused(model, {"columns", "weights", "header"}, "without a list of edges");
    if (degree % 2 != 0) throw UsageError("--degree must be even, as contacts lie to both sides on a ring");
    return small_world(people, degree, rewiring, model.seed());
}

}  // namespace

void epidemic(Model& model) {
    const Disease disease{
        model.parameter("contact-rate", 0.1, "Infectious contacts along an edge in a unit of time", 0, 1e9),
        model.parameter("infectious", 1.0, "Mean infectious period", 1e-9, 1e9),
        model.choice("period", {"exponential", "constant"}, "Its distribution") == "constant",
        model.parameter("immunity", forever, "How long immunity lasts; 0 for SIS", 0, forever)};
    const auto initial = model.parameter<ObjectId>("initial", 10, "People infected at time 0");
    const Contacts& contacts = model.set_config(contacts_of(model));
    const auto people = static_cast<ObjectId>(contacts.neighbours.keys());
    if (initial > people && model.is_given("initial"))
        throw UsageError("--initial is more than the " + std::to_string(people) + " people");

    model.add(people, [is_initial = choose_initial(people, initial, model.seed())](ObjectId id) {
        return Person{.is_initial = is_initial[id]};
    });
    if (contacts.names.size() > 0)
        model.name(0, people, [&contacts](ObjectId id) { return contacts.names[id]; });
    model.set_config(disease);
    if (disease.immunity < forever) model.set_default_end(100 * (disease.infectious + disease.immunity));
}

}  // namespace lazywarp::models
