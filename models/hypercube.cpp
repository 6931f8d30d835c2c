#include "models/models.hpp"
#include "models/padded.hpp"

// The closed queueing network of Fujimoto (1989, 5.3 and 6). A job is sent on as soon as its departure is
// known.
namespace lazywarp::models {
namespace {

struct Hypercube {
    ObjectId dimension;
    std::uint64_t density;
    bool has_priorities;
    bool preempts;
    double high_fraction;
};

struct Job {
    bool high;
};
/// The server may have come free for a low-priority job.
struct Turn {};
struct LowDone {};

/// The server of one outgoing link. Its id is its node times the dimension, plus the bit that the link flips.
struct Link {
    Time free_at = 0;  // when the jobs that have been sent on are served
    Time booked = 0;
    std::uint64_t services = 0;
    Tally high_waits;
    Tally low_waits;  // of those that are booked on arrival
    Level low_queue;
    Level low_in_service;  // where it may be preempted
    EventHandle low_done;
    std::uint64_t lows_served = 0;
    bool turn_is_due = false;

    static void start(Context& ctx) {
        const auto& cube = ctx.config<Hypercube>();
        const std::uint64_t node = ctx.self() / cube.dimension;
        const auto highs_before = [&](std::uint64_t job) {
            return std::floor(static_cast<double>(job) * cube.high_fraction);
        };
        for (auto job = node * cube.density + ctx.self() % cube.dimension; job < (node + 1) * cube.density;
             job += cube.dimension) {
            ctx.send(ctx.self(), 0, Job{highs_before(job + 1) > highs_before(job)});
        }
    }

    void on(Context& ctx, Job job) {
        if (job.high || !ctx.config<Hypercube>().has_priorities) {
            if (ctx.retract(low_done)) move_low(ctx, -1);
            (job.high ? high_waits : low_waits).add(book(ctx, job));
        } else {
            low_queue.add(ctx.now(), 1);
        }
        serve_low(ctx);
    }

    void on(Context& ctx, Turn /*turn*/) {
        turn_is_due = false;
        serve_low(ctx);
    }

    void on(Context& ctx, LowDone /*done*/) {
        low_in_service.set(ctx.now(), 0);
        lows_served += ctx.now() >= Context::warm_up() ? 1U : 0U;
        send_on(ctx, 0, Job{false});
        serve_low(ctx);
    }

    void finish(Report& report) const {
        const Time end = report.now();
        const Time span = low_in_service.span(end);
        report.mean("utilization",
                    span > 0 ? (booked - std::max(free_at - end, 0.0) + low_in_service.area(end)) / span : 0);
        report.sum("services", static_cast<double>(services));
        report.mean("mean_wait_high", high_waits);
        // The time that low-priority jobs have queued is shared out over those that were served.
        report.mean("mean_wait_low", low_waits.sum() + low_queue.area(end), low_waits.count() + lows_served);
    }

    /// Returns the job's wait.
    Time book(Context& ctx, Job job) {
        const Time wait = std::max(free_at - ctx.now(), 0.0);
        const Time service = ctx.random().exponential(1);
        booked += service - std::clamp(Context::warm_up() - (ctx.now() + wait), 0.0, service);
        free_at = ctx.now() + (wait + service);
        send_on(ctx, wait + service, job);
        return wait;
    }

    void send_on(Context& ctx, Time delay, Job job) {
        const ObjectId dimension = ctx.config<Hypercube>().dimension;
        const ObjectId node = ctx.self() / dimension ^ 1U << ctx.self() % dimension;
        ctx.send(node * dimension + ctx.random().below(dimension), delay, job);
        if (ctx.now() >= Context::warm_up()) ++services;
    }

    void move_low(Context& ctx, double into_service) {
        low_queue.add(ctx.now(), -into_service);
        low_in_service.add(ctx.now(), into_service);
    }

    void serve_low(Context& ctx) {
        while (low_queue.value() > 0 && low_in_service.value() == 0 && !turn_is_due) {
            if (free_at > ctx.now()) {
                turn_is_due = true;
                ctx.send(ctx.self(), free_at - ctx.now(), Turn{});
            } else if (ctx.config<Hypercube>().preempts) {
                move_low(ctx, 1);
                low_done = ctx.send(ctx.self(), ctx.random().exponential(1), LowDone{});
            } else {
                low_queue.add(ctx.now(), -1);
                lows_served += ctx.now() >= Context::warm_up() ? 1U : 0U;
                book(ctx, Job{false});
            }
        }
    }
};

}  // namespace

void hypercube(Model& model) {
    const auto dimension =
        model.parameter<ObjectId>("dimension", 6, "The cube has two to this power of nodes", 1, 24);
    const auto density = model.parameter<ObjectId>("density", 16, "Jobs for each node");
    const auto discipline =
        model.choice("discipline", {"fcfs", "priority", "preemptive"}, "The order of service");
    model.set_config(
        Hypercube{dimension, density, discipline != "fcfs", discipline == "preemptive",
                  model.parameter("high-fraction", 0.5, "The share of jobs with high priority", 0, 1)});
    add_padded<Link>(model, std::size_t{dimension} << dimension);
    // Nodes that share their high bits form a sub-cube.
    model.place([&](ObjectId id, std::size_t parts) { return id / dimension * parts >> dimension; });
    model.set_default_end(dimension <= 8 ? 2000 : 100);
}

}  // namespace lazywarp::models
