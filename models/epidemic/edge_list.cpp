#include "models/epidemic/edge_list.hpp"

#include <charconv>
#include <span>

namespace lazywarp::models {
namespace {

/// Only if that is how the number is written: "007" is another person than "7".
std::optional<std::uint32_t> plain_number(std::string_view name) {
    std::uint32_t number = 0;
    const auto [end, error] = std::from_chars(name.begin(), name.end(), number);
    const bool is_plain = error == std::errc() && end == name.end() && (name[0] != '0' || name.size() == 1);
    return is_plain ? std::optional(number) : std::nullopt;
}

}  // namespace

EdgeList::EdgeList(std::size_t most_edges) : most_numbers_(most_edges) { ends.reserve(2 * most_edges); }

void EdgeList::add(std::string_view name) {
    Waiting& waiting = batch_[waiting_++];
    waiting.number = plain_number(name);
    if (waiting.number && *waiting.number < most_numbers_) {
        if (*waiting.number >= by_number_.size())
            by_number_.resize(*waiting.number + std::size_t{1}, unknown);
        __builtin_prefetch(&by_number_[*waiting.number]);
    } else {
        waiting.number.reset();
        waiting.name = name;
        names.prefetch(name);
    }
    if (waiting_ == batch_.size()) flush();
}

void EdgeList::flush() {
    const std::span batch(batch_.data(), waiting_);
    for (const Waiting& waiting : batch) {
        if (waiting.number && by_number_[*waiting.number] == unknown)
            names.prefetch(std::to_string(*waiting.number));
    }
    for (const Waiting& waiting : batch) ends.push_back(person_of(waiting));
    waiting_ = 0;
}

ObjectId EdgeList::person_of(const Waiting& waiting) {
    if (!waiting.number) return names.add(waiting.name);
    ObjectId& person = by_number_[*waiting.number];
    if (person == unknown) person = names.add(std::to_string(*waiting.number));
    return person;
}

void EdgeList::number_by_name() {
    by_number_ = LargeVector<ObjectId>();
    const LargeVector<ObjectId> numbers = names.sort();
    for (ObjectId& end : ends) end = numbers[end];
}

}  // namespace lazywarp::models
