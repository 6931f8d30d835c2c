#include <lazywarp/lazywarp.hpp>

#include "tests/support/test_models.hpp"

namespace lazywarp::test {
namespace {

struct Notebook {
    std::uint64_t hash = 0;
    std::string text;
    Shared<Notebook> link;

    void finish(Report& report) const {
        report.sum("hashes", static_cast<double>(hash % 1000));
        report.sum("notebooks", 1);
        if (hash % 16 == 0) report.print(text);
    }
    template <class Archive>
    void serialize(Archive& archive, unsigned /*version*/) {
        // clang-format off
        archive & hash & text & link;
        // clang-format on
    }
};

struct Gift {
    Shared<Notebook> notebook;
};

/// A random program. Everything it reads decides when and where its next event runs.
struct Scribbler {
    std::array<Shared<Notebook>, 3> known;
    Shared<int> scrap;
    std::uint64_t hash = 0;

    void start(Context& ctx) {
        known.fill(ctx.make(Notebook{ctx.self(), "first", {}}));
        known[0] = ctx.config<Shared<Notebook>>();
        ctx.send(ctx.self(), 0, Gift{known[1]});
    }

    void on(Context& ctx, const Gift& gift) {
        const auto any = [&]() -> Shared<Notebook>& { return known[ctx.random().below(known.size())]; };
        if (ctx.random().chance(0.5)) any() = gift.notebook;
        for (int left = ctx.random().below(4); left > 0; --left) step(ctx, any());
        ctx.send(static_cast<ObjectId>((hash + ctx.random().bits()) % ctx.object_count()),
                 static_cast<double>(hash % 4) / 4 + (ctx.random().chance(0.3) ? 0.125 : 0), Gift{any()});
    }

    void step(Context& ctx, Shared<Notebook>& handle) {
        const double choice = ctx.random().uniform();
        if (choice < 0.15) {
            ctx.write(handle).hash += hash + 1;
        } else if (choice < 0.3) {
            const Notebook& before = ctx.read(handle);
            Notebook& after = ctx.write(handle);
            after.text = std::to_string(++after.hash % 977);
            after.link = known.back();
            hash += before.hash + before.text.size();
        } else if (choice < 0.35) {
            handle = ctx.make(Notebook{hash, "made", handle});
        } else if (choice < 0.45) {
            if (scrap) hash += static_cast<std::uint64_t>(ctx.read(scrap)), ctx.unmake(scrap);
            scrap = ctx.make(static_cast<int>(hash % 100));
        }
        const Notebook& notebook = ctx.read(handle);
        hash = hash * 31 + notebook.hash + notebook.text.size() + 1;
        if (notebook.link && choice > 0.9) handle = notebook.link;
    }
};

struct Account {
    std::int64_t balance;
};
using Accounts = std::vector<Shared<Account>>;

/// Moves money, and now and then adds it all up.
struct Teller {
    Shared<Account> from, to;
    std::int64_t amount = 0;

    LW_PROCESS(ctx)
        for (;;) {
            LW_WAIT(ctx.hold(ctx.random().below(8) * 0.25));
            const auto& accounts = ctx.config<Accounts>();
            from = accounts[ctx.random().below(accounts.size())];
            to = accounts[ctx.random().below(accounts.size())];
            amount = ctx.read(from).balance / 3;
            ctx.write(from).balance -= amount;
            ctx.write(to).balance += amount;
            if (ctx.random().chance(0.8)) continue;
            std::int64_t total = 0;
            for (const auto& account : accounts) total += ctx.read(account).balance;
            if (total != 1000 * std::ssize(accounts)) throw Error("money was made or lost");
            ctx.here<Branch>().note(amount);
        }
    LW_END

    struct Branch {
        Tally amounts;

        static void start(Context& ctx) { ctx.spawn(ctx.self(), Teller{}); }
        void note(std::int64_t moved) { amounts.add(static_cast<double>(moved)); }
        void finish(Report& report) const {
            report.sum("audits", static_cast<double>(amounts.count()));
            report.mean("amount", amounts);
        }
    };
};

}  // namespace

void scribble(Model& model) {
    model.set_config(
        model.make(Notebook{}, model.add<Scribbler>(model.parameter<std::size_t>("objects", 24, ""))));
    model.set_default_end(100);
}

void bank(Model& model) {
    const auto branches = model.parameter<ObjectId>("branches", 12, "", 1);
    model.add<Teller::Branch>(branches);
    Accounts accounts(model.parameter<std::size_t>("accounts", 16, "", 1));
    for (ObjectId index = 0; index < accounts.size(); ++index)
        accounts[index] = model.make(Account{1000}, index % branches);
    model.set_config(accounts);
    model.set_default_end(300);
}

}  // namespace lazywarp::test
