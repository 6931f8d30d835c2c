#include <boost/serialization/split_member.hpp>

#include "tests/support/harness.hpp"

// Objects whose state is put together from parts that are stored in different ways, and are set by the
// constructor, by `start`, or by neither. A seed decides that for each object.
namespace lazywarp::test {
namespace {

using detail::transfer_each;

std::size_t checksum(const auto& numbers) {
    std::size_t sum = 0;
    for (const auto number : numbers) sum = (31 * sum + static_cast<std::size_t>(number)) % 1009;
    return sum;
}

void change_list(auto& numbers, Random& random) {
    if (random.chance(0.1)) numbers.clear();
    numbers.push_back(1 + random.below(100));
}

template <class Archive>
void save_one_by_one(Archive& archive, const auto& numbers) {
    const std::size_t count = numbers.size();
    archive << count;
    for (const int number : numbers) archive << number;
}

template <class Archive>
void append_one_by_one(Archive& archive, auto& numbers) {
    std::size_t count = 0;
    archive >> count;
    for (int number = 0; count > 0; --count) {
        archive >> number;
        numbers.push_back(number);
    }
}

// Each part has `change`, and a `number` that depends on all of it. `needs_a_new_object` if its own code
// loads it, and counts on finding it empty.

struct Listed {
    static constexpr bool needs_a_new_object = false;
    std::map<int, std::string> names;
    int changes = 0;

    void change(Random& random) {
        names[random.below(8)] += 'x';
        ++changes;
    }
    std::size_t number() const { return names.size() + static_cast<std::size_t>(changes); }
    LW_MEMBERS(names, changes)
};

/// Two members are stored only while they differ from those of a new one.
struct SavedAtTimes {
    static constexpr bool needs_a_new_object = false;
    bool is_open = false;
    std::vector<int> basket;
    int last = -1;

    void change(Random& random) {
        is_open = random.chance(0.7);
        last = is_open ? random.below(100) : -1;
        basket.push_back(last);
        if (!is_open) basket.clear();
    }
    std::size_t number() const { return checksum(basket) + static_cast<std::size_t>(last + 1); }
    template <class Archive>
    void serialize(Archive& archive, unsigned /*version*/) {
        transfer_each(archive, is_open);
        if (is_open) transfer_each(archive, basket, last);
    }
};

template <class Container, bool clears>
struct LoadedByHand {
    static constexpr bool needs_a_new_object = !clears;
    Container entries;

    void change(Random& random) { change_list(entries, random); }
    std::size_t number() const { return checksum(entries); }
    template <class Archive>
    void save(Archive& archive, unsigned /*version*/) const {
        save_one_by_one(archive, entries);
    }
    template <class Archive>
    void load(Archive& archive, unsigned /*version*/) {
        if (clears) entries.clear();
        append_one_by_one(archive, entries);
    }
    BOOST_SERIALIZATION_SPLIT_MEMBER()
};

/// Its index is not stored, but worked out on loading.
template <bool clears>
struct Indexed {
    static constexpr bool needs_a_new_object = !clears;
    std::vector<int> entries;
    std::multiset<int> index;

    void change(Random& random) {
        change_list(entries, random);
        index = {entries.begin(), entries.end()};
    }
    std::size_t number() const { return checksum(entries) + checksum(index); }
    template <class Archive>
    void serialize(Archive& archive, unsigned /*version*/) {
        transfer_each(archive, entries);
        if constexpr (Archive::is_loading::value) {
            if (clears) index.clear();
            index.insert(entries.begin(), entries.end());
        }
    }
};

/// What one object does besides handling events.
struct Habits {
    bool has_constant_from_constructor;
    bool has_number_from_start;
    bool has_table_from_start;
    bool changes_in_start;

    bool has_constants_from_start() const { return has_number_from_start || has_table_from_start; }
};

struct Troupe {
    std::vector<Habits> habits;
};

struct Knock {};

template <class Part>
struct Shaped {
    int from_constructor = 0;
    Part part{};
    int from_start = 0;
    std::vector<int> table_from_start{};

    void start(Context& ctx) {
        const Habits& habits = ctx.config<Troupe>().habits[ctx.self()];
        if (habits.has_number_from_start) from_start = 1 + ctx.random().below(100);
        if (habits.has_table_from_start) table_from_start.assign(3, 1 + ctx.random().below(100));
        if (habits.changes_in_start) part.change(ctx.random());
        ctx.log("started");
        ctx.count("starts");
        knock(ctx);
    }
    void on(Context& ctx, Knock /*knock*/) {
        part.change(ctx.random());
        knock(ctx);
    }
    void knock(Context& ctx) const {
        const ObjectId next = ctx.random().below(ctx.object_count());
        ctx.send(next, ctx.random().exponential(1) + static_cast<double>(number() % 16) / 256, Knock{});
    }
    std::size_t number() const {
        return part.number() + checksum(table_from_start) +
               static_cast<std::size_t>(from_constructor + from_start);
    }
    void finish(Report& report) const { report.sum("number", static_cast<double>(number())); }
    LW_MEMBERS(part)
};

template <class Part>
ModelSetup setup_of(const Troupe& troupe) {
    return [troupe](Model& model) {
        const Troupe& kept = model.set_config(troupe);
        model.add(troupe.habits.size(), [&kept](ObjectId id) {
            return Shaped<Part>{kept.habits[id].has_constant_from_constructor ? 7 + static_cast<int>(id) : 0};
        });
    };
}

/// Each habit is that of no object, of a few, or of most.
template <class Part>
Troupe draw_cast(std::uint64_t seed) {
    Random random(seed, 1);
    std::array<double, 4> shares{};
    for (double& share : shares) share = std::array{0.0, 0.15, 0.8}[random.below(3U)];
    Troupe troupe{std::vector<Habits>(16)};
    for (Habits& habits : troupe.habits) {
        habits = {random.chance(shares[0]), random.chance(shares[1]), random.chance(shares[2]),
                  random.chance(shares[3])};
        if (Part::needs_a_new_object && habits.has_constants_from_start()) habits.changes_in_start = false;
    }
    return troupe;
}

template <class Part>
class ShapesOfState : public ::testing::Test {};

}  // namespace

using StateParts = ::testing::Types<Listed, SavedAtTimes, LoadedByHand<std::deque<int>, false>,
                                    LoadedByHand<std::vector<int>, false>, LoadedByHand<std::list<int>, true>,
                                    LoadedByHand<std::vector<int>, true>, Indexed<false>, Indexed<true>>;
TYPED_TEST_SUITE(ShapesOfState, StateParts, );

TYPED_TEST(ShapesOfState, SurviveRollbacksCoastingMovesAndAResume) {
    const ScratchFolder folder;
    std::uint64_t rollbacks = 0;
    std::uint64_t coasts = 0;
    std::uint64_t moved = 0;
    for (std::uint64_t seed = 0; seed < 12 && !this->HasFailure(); ++seed) {
        const ModelSetup setup = setup_of<TypeParam>(draw_cast<TypeParam>(seed));
        const std::string options = "--end 30 --seed " + std::to_string(seed);
        const NetworkShape shape{.ranks = 3, .seed = seed};
        const auto run = [&](const std::string& more) {
            return expect_oracle_answer(setup, options, shape, more).summary;
        };
        rollbacks += run("").rollbacks;
        coasts += run("--state-saving periodic").restores_by_coasting;
        moved += run("--placement random").objects_moved;
        EXPECT_GT(run("--engine simglobal").committed, 0U);
        expect_oracle_answer(setup, options, {}, "--check");

        const std::string checkpoint = folder / std::to_string(seed);
        const Outcome first = run_model(setup, options + " --end 15 --checkpoint " + checkpoint, shape);
        Outcome second =
            run_model(setup, options + " --resume " + checkpoint, {.ranks = 1 + static_cast<int>(seed % 2)});
        second.out = first.out + second.out;
        expect_same_answer(second, run_model(setup, options));
        EXPECT_EQ(first.err + second.err, "");
    }
    EXPECT_GT(rollbacks, 100U);
    EXPECT_GT(coasts, 100U);
    EXPECT_GT(moved, 20U);
}

TYPED_TEST(ShapesOfState, AreRefusedWhereALoadNeedsANewObjectAndStartSetsAConstantToo) {
    for (const bool has_table : {false, true}) {
        Troupe troupe{std::vector<Habits>(16)};
        troupe.habits[11] = {false, !has_table, has_table, true};
        const ModelSetup setup = setup_of<TypeParam>(troupe);
        if (!TypeParam::needs_a_new_object) {
            expect_oracle_answer(setup, "--end 30", {.ranks = 3});
            continue;
        }
        const auto refusal =
            AllOf(HasSubstr("Shaped<"), HasSubstr("cannot be restored"), HasSubstr("have load clear"));
        const ScratchFolder folder;
        EXPECT_EQ(run_model(setup, "--end 30").error, "");
        EXPECT_THAT(run_model(setup, "--end 30", {.ranks = 3}).error, refusal);
        EXPECT_THAT(run_model(setup, "--end 30 --check").error, refusal);
        EXPECT_THAT(run_model(setup, "--end 30 --checkpoint " + folder / "c").error, refusal);
    }
}

}  // namespace lazywarp::test
