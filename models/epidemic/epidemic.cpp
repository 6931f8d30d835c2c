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
        const auto neighbours = ctx.config<Contacts>().neighbours[ctx.self()];
        const auto is_in_period = [&](Time delay) { return ctx.now() + delay < period.recovers; };
        const double rate = disease.contact_rate * static_cast<double>(neighbours.size());
        if (disease.immunity == forever && disease.contact_rate * disease.infectious > 0.25) {
            // Only the first contact along an edge can infect.
            for (const ObjectId neighbour : neighbours) {
                const Time delay = ctx.random().exponential(1) / disease.contact_rate;
                if (is_in_period(delay)) ctx.send(neighbour, delay, Contact{ctx.self()});
            }
            return;
        }
        Time delay = 0;
        for (int sent = 0; rate > 0 && is_in_period(delay += ctx.random().exponential(1) / rate);) {
            ctx.send(neighbours[ctx.random().below(neighbours.size())], delay, Contact{ctx.self()});
            if (++sent == most_at_once) return void(ctx.send(ctx.self(), delay, period));
        }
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
    const TableOptions header = header_parameter(model);
    if (const auto file = model.optional_input_file("file", "A list of edges")) {
        refuse_unused(model, {"people", "degree", "rewiring"}, "with a list of edges");
        return read_contacts(*file, header, columns);
    }
    if (people == 0) throw UsageError("name a list of edges, or give --people N for a generated network");
    refuse_unused(model, {"columns", "header"}, "without a list of edges");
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
