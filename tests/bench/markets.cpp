// Two more shapes: objects whose containers grow and shrink, and that are often only asked.
#include <deque>
#include <lazywarp/lazywarp.hpp>
#include <map>
#include <unordered_map>

namespace {

using lw::Context;
using lw::ObjectId;

struct Size {
    std::uint32_t length;
};

// books: each share has a book of orders, and traders ask for the price before they place one.
struct Inquiry {};
struct Order {
    int price;
    int amount;
};

struct Book {
    std::map<int, std::deque<int>> offers;
    std::uint32_t resting = 0;
    double turnover = 0;

    void rest(const Order& order) {
        offers[order.price].push_back(order.amount);
        ++resting;
    }
    void start(Context& ctx) {
        while (resting < ctx.config<Size>().length) rest({100 + ctx.random().below(20), 1});
        for (int i = 0; i < 4; ++i) ctx.send(ctx.self(), ctx.random().exponential(1), Inquiry{});
    }
    void on(Context& ctx, Inquiry /*inquiry*/) const {
        const int best = offers.empty() ? 100 : offers.begin()->first;
        const Order order{std::min(best, 100) + ctx.random().below(20), 1 + ctx.random().below(9)};
        ctx.send(ctx.self(), ctx.random().exponential(0.2), order);
    }
    void on(Context& ctx, const Order& order) {
        if (ctx.random().below(2 * ctx.config<Size>().length) >= resting) {
            rest(order);
        } else {
            const auto best = offers.begin();
            turnover += best->first * best->second.front();
            best->second.pop_front();
            if (best->second.empty()) offers.erase(best);
            --resting;
        }
        const ObjectId next = ctx.random().chance(0.2) ? ctx.random().below(ctx.object_count()) : ctx.self();
        ctx.send(next, 0.05 + ctx.random().exponential(1), Inquiry{});
    }
    void finish(lw::Report& report) const { report.sum("turnover", turnover); }

    template <class Archive>
    void serialize(Archive& archive, unsigned /*version*/) {
        // clang-format off
        archive & offers & resting & turnover;
        // clang-format on
    }
};

void books(lw::Model& model) {
    model.add<Book>(1024);
    model.set_config(
        Size{model.parameter<std::uint32_t>("length", 200, "Orders in each book, on average", 1)});
    model.set_default_end(300);
}

// caches: each node keeps pages by name, and fetches what it lacks from the page's home.
struct Visit {};
struct Fetch {
    ObjectId asker;
    std::uint32_t page;
};
struct Page {
    std::uint32_t page;
};

struct Cache {
    std::unordered_map<std::string, double> fetched_at;
    std::deque<std::string> oldest_first;
    std::uint64_t hits = 0;

    static std::string name_of(std::uint32_t page) { return "/page/" + std::to_string(page); }

    static void start(Context& ctx) {
        for (int i = 0; i < 4; ++i) ctx.send(ctx.self(), ctx.random().exponential(1), Visit{});
    }
    void on(Context& ctx, Visit /*visit*/) {
        const auto page =
            static_cast<std::uint32_t>(ctx.random().exponential(ctx.config<Size>().length / 2.0));
        if (fetched_at.contains(name_of(page))) {
            ++hits;
        } else {
            const ObjectId home = (ctx.self() + page * 7919) % ctx.object_count();
            ctx.send(home, 0.1, Fetch{ctx.self(), page});
        }
        ctx.send(ctx.self(), ctx.random().exponential(1), Visit{});
    }
    static void on(Context& ctx, const Fetch& fetch) { ctx.send(fetch.asker, 0.1, Page{fetch.page}); }
    void on(Context& ctx, const Page& page) {
        if (!fetched_at.emplace(name_of(page.page), ctx.now()).second) return;
        oldest_first.push_back(name_of(page.page));
        if (oldest_first.size() <= ctx.config<Size>().length) return;
        fetched_at.erase(oldest_first.front());
        oldest_first.pop_front();
    }
    void finish(lw::Report& report) const { report.sum("hits", static_cast<double>(hits)); }

    template <class Archive>
    void serialize(Archive& archive, unsigned /*version*/) {
        // clang-format off
        archive & fetched_at & oldest_first & hits;
        // clang-format on
    }
};

void caches(lw::Model& model) {
    model.add<Cache>(1024);
    model.set_config(Size{model.parameter<std::uint32_t>("length", 100, "Pages in each cache", 1)});
    model.set_default_end(400);
}

}  // namespace

int main(int argc, char** argv) {
    return lw::main(argc, argv, {{"books", "Books of orders", books}, {"caches", "Pages by name", caches}});
}
