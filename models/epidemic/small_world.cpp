#include <lazywarp/random.hpp>

#include "models/epidemic/contacts.hpp"

namespace lazywarp::models {

Contacts small_world(ObjectId people, std::uint32_t degree, double rewiring, std::uint64_t seed) {
    const auto enumerate = [&](auto connect) {
        Random random(seed, std::uint64_t{1} << 40);
        for (ObjectId person = 0; person < people; ++person) {
            for (ObjectId step = 1; step <= degree / 2; ++step)
                connect(person, random.chance(rewiring) ? random.below(people) : (person + step) % people);
        }
    };
    return {link_people(people, enumerate)};
}

}  // namespace lazywarp::models
