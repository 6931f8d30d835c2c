#include <deque>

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
        if (operations_ > size_ / 2 + 64) consider_resizing();
        while (near_.empty() && near_heap_->size() == 0) begin_month();
        top_is_in_heap_ = near_.empty() || (near_heap_->size() > 0 && near_heap_->top() < near_.back());
        return top_is_in_heap_ ? near_heap_->top() : near_.back();
    }

    void pop() override {
        top_is_in_heap_ ? near_heap_->pop() : near_.pop_back();
        --size_;
        ++operations_;
    }

private:
    static constexpr std::size_t fewest_per_month = 8;
    static constexpr std::size_t most_per_month = 64;

    std::int64_t months_ahead(const Event& event) const {
        return interval_of(event.time, month_length_) - next_month_;
    }

    void place(const Event& event) {
        const std::int64_t ahead = months_ahead(event);
        if (ahead < 0) return near_heap_->push(event);
        if (ahead >= std::ssize(months_)) return very_far_->push(event);
        months_[static_cast<std::size_t>(ahead)].push_back(event);
        ++far_size_;
    }

    void begin_month() {
        if (far_size_ == 0) next_month_ += months_ahead(very_far_->top());
        for (; very_far_->size() > 0 && months_ahead(very_far_->top()) < std::ssize(months_);
             very_far_->pop()) {
            place(very_far_->top());
        }
        near_.swap(months_.front());
        months_.push_back(std::move(months_.front()));
        months_.pop_front();
        ++next_month_;
        ++months_begun_;
        far_size_ -= near_.size();
        std::sort(near_.begin(), near_.end(), latest_first);
    }

    void consider_resizing() {
        const std::size_t per_month =
            std::exchange(operations_, 0) / 2 / std::max<std::size_t>(std::exchange(months_begun_, 0), 1);
        Time length = month_length_;
        for (std::size_t events = per_month; events > most_per_month && length > 1e-280; events /= 2)
            length /= 2;
        if (per_month < fewest_per_month && length < 1e280) length *= 2;

        std::size_t count = months_.size();
        if (4 * very_far_->size() > size_ || length < month_length_)
            count = std::max(2 * count, size_ / most_per_month);
        while (count > 4 && count > size_ / 2) count /= 2;
        if (length != month_length_ || count != months_.size()) resize(length, count);
    }

    void resize(Time length, std::size_t count) {
        std::vector<Event> all = std::exchange(near_, {});
        for (const auto& month : months_) all.insert(all.end(), month.begin(), month.end());
        for (EventSet* heap : {near_heap_.get(), very_far_.get()}) {
            for (; heap->size() > 0; heap->pop()) all.push_back(heap->top());
        }
        months_.assign(count, {});
        month_length_ = length;
        far_size_ = 0;
        next_month_ = interval_of(std::min_element(all.begin(), all.end())->time, length);
        for (const Event& event : all) place(event);
    }

    std::vector<Event> near_;  // latest first
    std::unique_ptr<EventSet> near_heap_ = make_binary_heap();
    std::deque<std::vector<Event>> months_{4};
    std::unique_ptr<EventSet> very_far_ = make_binary_heap();
    Time month_length_ = 1;
    std::int64_t next_month_ = 0;
    std::size_t size_ = 0;
    std::size_t far_size_ = 0;
    bool top_is_in_heap_ = false;

    // Since resizing was last considered.
    std::size_t operations_ = 0;
    std::size_t months_begun_ = 0;
};

}  // namespace

std::unique_ptr<EventSet> make_lazy_queue() { return std::make_unique<LazyQueue>(); }

}  // namespace lazywarp::detail
