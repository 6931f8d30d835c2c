#include <boost/serialization/split_member.hpp>
#include <boost/serialization/unique_ptr.hpp>
#include <forward_list>

#include "tests/support/harness.hpp"

// Our archive against Boost's own, and the same types through rollbacks, migrations and a resume.
namespace lazywarp::test {
namespace {

using detail::transfer_each;

struct Spot {
    char letter;
    double x;
    bool operator==(const Spot&) const = default;
};

/// Each of these changes at random, and has a number that depends on all of its content.
struct Assortment {
    std::queue<std::string> queue;
    std::stack<int> stack;
    std::priority_queue<int> heap;
    std::optional<std::string> optional;
    std::variant<std::monostate, Spot, std::string> variant;
    std::tuple<int, std::string> tuple;
    std::forward_list<std::string> list;
    std::multimap<int, std::optional<Spot>> map;

    void change(Random& random) {
        const int n = random.below(20);
        const std::string text(static_cast<std::size_t>(n), 'x');
        if (n < 9 && !queue.empty()) {
            queue.pop();
            stack.pop();
            heap.pop();
            list.pop_front();
        } else {
            queue.push(text);
            stack.push(n);
            heap.push(n);
            list.push_front(text);
        }
        optional = n % 2 == 0 ? std::optional(text) : std::nullopt;
        if (n % 4 == 0) variant = text;
        if (n % 4 == 1) variant = Spot{'s', 1.0 * n};
        if (n % 4 == 2) variant.emplace<std::monostate>();
        tuple = {n, text};
        if (n == 0) {
            map.clear();
        } else {
            map.emplace(n % 3, n > 9 ? std::optional(Spot{'m', 1}) : std::nullopt);
        }
    }
    std::size_t number() const {
        std::size_t sum =
            optional.value_or("none").size() + 3 * variant.index() + std::get<1>(tuple).size() + map.count(1);
        if (const auto* spot = std::get_if<Spot>(&variant)) sum += static_cast<std::size_t>(spot->x);
        for (const std::string& text : list) sum = 3 * sum + text.size();
        return queue.empty()
                   ? sum
                   : sum + queue.front().size() + static_cast<std::size_t>(stack.top() * heap.top());
    }
    template <class Archive>
    void serialize(Archive& archive, unsigned /*version*/) {
        transfer_each(archive, queue, stack, heap, optional, variant, tuple, list, map);
    }
};

/// Its load is written for a new object.
struct Appender {
    std::vector<int> seen;

    void change(Random& /*random*/) { seen.push_back(1); }
    std::size_t number() const { return seen.size(); }
    template <class Archive>
    void save(Archive& archive, unsigned /*version*/) const {
        const std::size_t count = seen.size();
        archive << count;
    }
    template <class Archive>
    void load(Archive& archive, unsigned /*version*/) {
        std::size_t count = 0;
        archive >> count;
        seen.insert(seen.end(), count, 1);
    }
    BOOST_SERIALIZATION_SPLIT_MEMBER()
};

/// One member is stored only at times, and another is worked out on loading.
struct Conditional {
    bool is_open = false;
    std::vector<int> entries;
    std::size_t total = 0;

    void change(Random& random) {
        is_open = random.chance(0.6);
        if (is_open) {
            entries.push_back(1);
        } else {
            entries.clear();
        }
        total = entries.size();
    }
    std::size_t number() const { return 100 * total + entries.size(); }
    template <class Archive>
    void serialize(Archive& archive, unsigned /*version*/) {
        transfer_each(archive, is_open);
        if (is_open) transfer_each(archive, entries);
        if (Archive::is_loading::value) total += entries.size();
    }
};

/// What is stored depends on what a pointer has just been loaded with.
struct Pointing {
    std::unique_ptr<Conditional> target;
    double since = 0;
    Spot spot{};

    void change(Random& random) {
        if (!target || random.chance(0.2))
            target = random.chance(0.8) ? std::make_unique<Conditional>() : nullptr;
        if (target) target->change(random);
        since = target && target->is_open ? since + 2.5 : 0;
        spot.x += 1;
    }
    std::size_t number() const {
        return (target ? target->number() : 7) + static_cast<std::size_t>(2 * since + spot.x);
    }
    template <class Archive>
    void serialize(Archive& archive, unsigned /*version*/) {
        transfer_each(archive, target, spot);
        if (target && target->is_open) transfer_each(archive, since);
    }
};

template <class Value>
struct Traveller {
    Value value;

    LW_PROCESS(ctx)
        for (;;) {
            value.change(ctx.random());
            LW_WAIT(ctx.hold_then(1 + static_cast<double>(value.number() % 7) / 8,
                                  ctx.random().below(ctx.object_count())));
        }
    LW_END

    template <class Archive>
    void serialize(Archive& archive, unsigned /*version*/) {
        transfer_each(archive, value);
    }
};

template <class Value>
struct Keeper {
    Value value;

    void start(Context& ctx) {
        on(ctx, 0);
        ctx.spawn(ctx.self(), Traveller<Value>{});
    }
    void on(Context& ctx, int tick) {
        value.change(ctx.random());
        const ObjectId next = ctx.random().below(ctx.object_count());
        ctx.send(next, ctx.random().exponential(1) + static_cast<double>(value.number() % 5) / 64, tick);
    }
    void finish(Report& report) const { report.sum("number", static_cast<double>(value.number() % 1000)); }
    template <class Archive>
    void serialize(Archive& archive, unsigned /*version*/) {
        transfer_each(archive, value);
    }
};

/// Its start sets constants that depend on all that it does, and its serialize leaves them out.
struct Settler : Store {
    std::vector<Time> gaps;
    Shared<int> visits;
    std::string diary;

    void start(Context& ctx) {
        Tally draws;
        draws.add(ctx.random().uniform());
        gaps = {0.5 + draws.mean(), 1.0 + ctx.self()};
        visits = ctx.make(0);
        offer(ctx, 1);
        on(ctx, 0);
    }
    void on(Context& ctx, int tick) {
        diary += 'x';
        if (ctx.now() > 0) ++ctx.write(visits);
        ctx.send(ctx.random().below(ctx.object_count()), gaps.at(diary.size() % 2) / 4, tick);
    }
    LW_MEMBERS(LW_BASE(Store), diary)
};

template <class Value>
class Restoring : public ::testing::Test {};

}  // namespace

using RestoredValues = ::testing::Types<Assortment, Appender, Conditional, Pointing>;
TYPED_TEST_SUITE(Restoring, RestoredValues, );

TYPED_TEST(Restoring, GivesWhatBoostsOwnArchiveDoes) {
    Random random(1, 1);
    TypeParam value;
    for (int step = 0; step < 200; ++step) {
        std::stringstream stream;
        boost::archive::binary_oarchive(stream) << std::as_const(value);
        TypeParam theirs;
        boost::archive::binary_iarchive(stream) >> theirs;
        Bytes bytes;
        detail::save(bytes, value);
        detail::ByteReader in(bytes);
        ASSERT_EQ(detail::load<TypeParam>(in).number(), theirs.number());
        ASSERT_EQ(theirs.number(), value.number());
        ASSERT_TRUE(in.empty());
        value.change(random);
    }
}

TYPED_TEST(Restoring, GivesTheSameAfterRollbacksMigrationsAndAResume) {
    const auto setup = [](Model& model) { model.add<Keeper<TypeParam>>(12); };
    for (const char* options : {"", "--state-saving periodic", "--engine simglobal"})
        EXPECT_GT(expect_oracle_answer(setup, "--end 40", {.ranks = 3}, options).summary.rollbacks, 0U);
    expect_oracle_answer(setup, "--end 10", {}, "--check");
    const ScratchFolder folder;
    EXPECT_EQ(run_model(setup, "--end 20 --checkpoint " + folder / "c", {.ranks = 2}).err, "");
    expect_oracle_answer(setup, "--end 40", {.ranks = 3}, "--resume " + folder / "c");
}

TEST(Restore, StartsAnObjectAgainAsAtTimeZeroAndDropsWhatThatDoes) {
    const auto setup = [](Model& model) {
        model.add<Settler>(12);
        model.spawn(0, Traveller<Appender>{});
    };
    for (const std::string options : {"--end 40", "--end 40 --warm-up 5"}) {
        EXPECT_GT(expect_oracle_answer(setup, options, {.ranks = 3}).summary.rollbacks, 0U);
        EXPECT_GT(
            expect_oracle_answer(setup, options, {.ranks = 3}, "--placement random").summary.objects_moved,
            0U);
        expect_oracle_answer(setup, options, {}, "--check");
        const ScratchFolder folder;
        EXPECT_EQ(run_model(setup, options + " --end 20 --checkpoint " + folder / "c").err, "");
        expect_oracle_answer(setup, options, {.ranks = 2}, "--resume " + folder / "c");
    }
}

}  // namespace lazywarp::test
