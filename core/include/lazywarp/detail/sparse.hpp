#pragma once

#include <memory>

namespace lazywarp::detail {

/// A container that takes one word while it has never held anything.
template <class Container>
class Sparse {
public:
    Sparse() = default;
    Sparse(const Sparse& other)
        : content_(other.empty() ? nullptr : std::make_unique<Container>(*other.content_)) {}
    Sparse(Sparse&&) noexcept = default;
    Sparse& operator=(Sparse other) noexcept {
        content_.swap(other.content_);
        return *this;
    }
    ~Sparse() = default;

    std::size_t size() const { return content_ ? content_->size() : 0; }
    bool empty() const { return size() == 0; }

    Container& operator*() { return content_ ? *content_ : *(content_ = std::make_unique<Container>()); }
    Container* operator->() { return &**this; }
    /// Only if not empty.
    const Container& view() const { return *content_; }

    template <class Archive>
    void serialize(Archive& archive, unsigned /*version*/) {
        bool has_content = !empty();
        // clang-format off
        archive & has_content;
        // clang-format on
        if (has_content) {
            // clang-format off
            archive & **this;
            // clang-format on
        } else if (content_) {
            content_->clear();
        }
    }

private:
    std::unique_ptr<Container> content_;
};

}  // namespace lazywarp::detail
