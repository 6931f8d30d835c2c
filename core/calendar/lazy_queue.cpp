#include <algorithm>
#include <deque>
#include <vector>

#include "core/calendar/event_set.hpp"

namespace lazywarp::detail {
namespace {

/// The lazy queue of Rönngren, Riboe and Ayani. Only the near future is sorted: an array, with a heap for
/// what joins it later. The far future is a row of unsorted months, and the very far future a heap. Resizing
/// halves or doubles the length or the number of months; it is costly, and so waits for enough cheap
/// operations.
class LazyQueue final : public EventSet {
public:
    std::size_t size() const override { return size_; }

    void push(const Event& event) override {
        ++size_;
        ++operations_;
        place(event);
    }

    const Event& top() override {
        if (operations_ > size_ / 2 + least_operations_per_resize) consider_resizing();
        while (near_.empty() && near_heap_->size() == 0) begin_month();
        top_is_in_heap_ = near_.empty() || (near_heap_->size() > 0 && near_heap_->top() < near_.back());
        return top_is_in_heap_ ? near_heap_->top() : near_.back();
    }

    void pop() override {
        if (top_is_in_heap_) {
            near_heap_->pop();
        } else {
            near_.pop_back();
        }
        --size_;
        ++operations_;
    }

private:
    // The events that a month should have. Fewer make more months to begin, and more make each sort longer.
    static constexpr std::size_t fewest_per_month = 8;
    static constexpr std::size_t most_per_month = 64;
    static constexpr std::size_t fewest_months = 4;
    /// There are too few months if more than one event in so many lies beyond them.
    static constexpr std::size_t events_per_very_far_event = 4;
    /// This spares a small queue frequent resizing.
    static constexpr std::size_t least_operations_per_resize = 64;
    // These keep the length of a month from becoming zero or infinite.
    static constexpr Time shortest_month = 1e-280;
    static constexpr Time longest_month = 1e280;

    /// The index of the event's month in `months_`. It is negative for the near future.
    std::int64_t months_ahead(const Event& event) const {
        return interval_of(event.time, month_length_) - next_month_;
    }

    void place(const Event& event) {
        const std::int64_t ahead = months_ahead(event);
        if (ahead < 0) {
            near_heap_->push(event);
        } else if (ahead >= std::ssize(months_)) {
            very_far_->push(event);
        } else {
            months_[static_cast<std::size_t>(ahead)].push_back(event);
            ++far_size_;
        }
    }

    /// Makes the first month the near future, which must be empty.
    void begin_month() {
        // If all months are empty, they leap to the next event.
        if (far_size_ == 0) next_month_ += months_ahead(very_far_->top());
        while (very_far_->size() > 0 && months_ahead(very_far_->top()) < std::ssize(months_)) {
            place(very_far_->top());
            very_far_->pop();
        }
        near_.swap(months_.front());
        months_.push_back(std::move(months_.front()));
        months_.pop_front();
        ++next_month_;
        ++months_begun_;
        far_size_ -= near_.size();
        std::sort(near_.begin(), near_.end(), latest_first);
    }

    Time better_month_length() const {
        // Each event takes two operations, a push and a pop.
        const std::size_t per_month = operations_ / 2 / std::max<std::size_t>(months_begun_, 1);
        Time length = month_length_;
        for (std::size_t events = per_month; events > most_per_month && length > shortest_month;
             events /= 2) {
            length /= 2;
        }
        if (per_month < fewest_per_month && length < longest_month) length *= 2;
        return length;
    }

    std::size_t better_month_count(Time new_length) const {
        std::size_t count = months_.size();
        const bool too_many_are_very_far = events_per_very_far_event * very_far_->size() > size_;
        if (too_many_are_very_far || new_length < month_length_) {
            count = std::max(2 * count, size_ / most_per_month);
        }
        while (count > fewest_months && count > size_ / 2) count /= 2;
        return count;
    }

    void consider_resizing() {
        const Time length = better_month_length();
        const std::size_t count = better_month_count(length);
        operations_ = 0;
        months_begun_ = 0;
        if (length != month_length_ || count != months_.size()) resize(length, count);
    }

    void resize(Time length, std::size_t count) {
        std::vector<Event> all;
        all.swap(near_);
        for (const auto& month : months_) all.insert(all.end(), month.begin(), month.end());
        for (EventSet* heap : {near_heap_.get(), very_far_.get()}) {
            while (heap->size() > 0) {
                all.push_back(heap->top());
                heap->pop();
            }
        }
        months_.assign(count, {});
        month_length_ = length;
        far_size_ = 0;
        next_month_ = interval_of(std::min_element(all.begin(), all.end())->time, length);
        for (const Event& event : all) place(event);
    }

    /// The earliest event is the last.
    std::vector<Event> near_;
    std::unique_ptr<EventSet> near_heap_ = make_binary_heap();
    std::deque<std::vector<Event>> months_{fewest_months};
    std::unique_ptr<EventSet> very_far_ = make_binary_heap();
    Time month_length_ = 1;
    /// The number of the first of `months_`, counted from time 0.
    std::int64_t next_month_ = 0;
    std::size_t size_ = 0;
    /// The number of events in `months_`.
    std::size_t far_size_ = 0;
    bool top_is_in_heap_ = false;

    // These count from when resizing was last considered.
    std::size_t operations_ = 0;
    std::size_t months_begun_ = 0;
};

}  // namespace

std::unique_ptr<EventSet> make_lazy_queue() { return std::make_unique<LazyQueue>(); }

}  // namespace lazywarp::detail
