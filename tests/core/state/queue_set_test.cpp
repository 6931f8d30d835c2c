#include "core/state/queue_pool.hpp"
#include "tests/support/harness.hpp"

namespace lazywarp::test {

TEST(QueueSet, MatchesASortedMapAndUndoesAnyRunOfChanges) {
    using detail::QueueSet;
    using Model = std::map<detail::Place, std::string>;
    for (std::uint64_t seed = 0; seed < 20; ++seed) {
        Random random(seed, 0);
        detail::QueuePool pool;
        QueueSet queues;
        queues.attach(&pool);
        Model model;
        for (int round = 0; round < 200; ++round) {
            const auto before = std::tuple(model, queues.encode(), pool.bytes);
            Bytes log;
            pool.undo_log = &log;
            const double growth = round % 50 < 25 ? 0.7 : 0.3;
            for (int left = random.below(30); left > 0; --left) {
                if (model.empty() || random.chance(growth)) {
                    const auto place =
                        queues.next_place(QueueSet::waiters,
                                          random.below(1 + static_cast<int>(seed % 5)) - 1 + (seed % 5 == 0));
                    const std::string text(random.below(90U), static_cast<char>(left));
                    model[place] = text;
                    queues.insert(QueueSet::waiters, QueueSet::Record{place, std::as_bytes(std::span(text))});
                } else {
                    const auto gone =
                        std::next(model.begin(), random.chance(0.6) ? 0 : random.below(std::ssize(model)));
                    ASSERT_EQ(detail::text_of(*queues.find(QueueSet::waiters, gone->first)), gone->second);
                    queues.erase(QueueSet::waiters, gone->first);
                    ASSERT_FALSE(queues.find(QueueSet::waiters, model.extract(gone).key()));
                }
                const detail::Place place{0, random.below(3)};
                bool has_erased = false;
                if (!random.chance(0.5)) has_erased = queues.erase(QueueSet::first_bag, place);
                if (!has_erased) {
                    queues.insert(QueueSet::second_bag, place);
                    queues.erase(QueueSet::second_bag, {0, 1});
                    queues.insert(QueueSet::first_bag, place);
                }
            }
            if (random.chance(0.02)) {
                queues = QueueSet();
                model.clear();
            }
            pool.undo_log = nullptr;
            if (random.chance(0.3)) {
                detail::QueueSet::undo(log, &queues, nullptr);
                model = std::get<0>(before);
                ASSERT_EQ(std::tuple(model, queues.encode(), pool.bytes), before);
            }
            Model seen;
            queues.for_each(QueueSet::waiters, [&](const QueueSet::Record& record) {
                seen[record.place] = detail::text_of(record.bytes);
            });
            ASSERT_EQ(seen, model);
            ASSERT_TRUE(model.empty() || queues.first(QueueSet::waiters).place == model.begin()->first);
            ASSERT_EQ(QueueSet(queues).encode(), queues.encode());
        }
    }
}

}  // namespace lazywarp::test
