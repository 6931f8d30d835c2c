#pragma once

#include <ucontext.h>

#include <functional>
#include <lazywarp/detail/warm_up.hpp>
#include <memory>

namespace lazywarp::test {

/// A function with a stack of its own, which runs only while it is resumed.
class Fiber {
public:
    explicit Fiber(std::function<void()> body);
    Fiber(const Fiber&) = delete;
    Fiber& operator=(const Fiber&) = delete;
    ~Fiber();

    void resume();
    /// From inside: returns to whoever resumed the fiber.
    void suspend();
    bool finished() const { return finished_; }

private:
    static void enter(unsigned high, unsigned low);

    std::function<void()> body_;
    void* stack_;
    ucontext_t own_{};
    ucontext_t caller_{};
    const void* caller_stack_ = nullptr;
    std::size_t caller_stack_bytes_ = 0;
    detail::WarmUp warm_up_;  // a fiber stands for a thread
    bool finished_ = false;
};

}  // namespace lazywarp::test
