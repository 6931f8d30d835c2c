#include "tests/support/fiber.hpp"

#include <sys/mman.h>

#include <bit>
#include <cstdint>

// AddressSanitizer must be told whenever the stack changes. Without it these symbols are null.
// NOLINTBEGIN(clang-diagnostic-reserved-identifier)
extern "C" {
[[gnu::weak]] void __sanitizer_start_switch_fiber(void** fake_stack, const void* bottom, std::size_t size);
[[gnu::weak]] void __sanitizer_finish_switch_fiber(void* fake_stack, const void** old_bottom,
                                                   std::size_t* old_size);
[[gnu::weak]] void __asan_unpoison_memory_region(const volatile void* start, std::size_t size);
}
// NOLINTEND(clang-diagnostic-reserved-identifier)

namespace lazywarp::test {
namespace {

constexpr std::size_t stack_bytes = std::size_t{256} << 10;

void announce_switch(void** fake_stack, const void* bottom, std::size_t size) {
    if (__sanitizer_start_switch_fiber != nullptr) __sanitizer_start_switch_fiber(fake_stack, bottom, size);
}

void confirm_switch(void* fake_stack, const void** old_bottom, std::size_t* old_size) {
    if (__sanitizer_finish_switch_fiber != nullptr)
        __sanitizer_finish_switch_fiber(fake_stack, old_bottom, old_size);
}

}  // namespace

Fiber::Fiber(std::function<void()> body)
    : body_(std::move(body)),
      stack_(mmap(nullptr, stack_bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0)) {
    if (stack_ == MAP_FAILED) throw std::bad_alloc();
    mprotect(stack_, 4096, PROT_NONE);
    getcontext(&own_);
    own_.uc_stack = {.ss_sp = stack_, .ss_flags = 0, .ss_size = stack_bytes};
    const auto address = std::bit_cast<std::uint64_t>(this);
    makecontext(&own_, reinterpret_cast<void (*)()>(&enter), 2, static_cast<unsigned>(address >> 32),
                static_cast<unsigned>(address));
    own_.uc_stack = {};  // else AddressSanitizer forgets what it knows of the stack at every switch
}

Fiber::~Fiber() {
    // The last frames never return, and their red zones would outlive the mapping.
    if (__asan_unpoison_memory_region != nullptr) __asan_unpoison_memory_region(stack_, stack_bytes);
    munmap(stack_, stack_bytes);
}

void Fiber::enter(unsigned high, unsigned low) {
    Fiber& fiber = *std::bit_cast<Fiber*>(std::uint64_t{high} << 32 | low);
    confirm_switch(nullptr, &fiber.caller_stack_, &fiber.caller_stack_bytes_);
    fiber.body_();
    fiber.finished_ = true;
    fiber.suspend();
}

void Fiber::resume() {
    void* fake_stack = nullptr;
    announce_switch(&fake_stack, stack_, stack_bytes);
    std::swap(detail::warm_up, warm_up_);
    swapcontext(&caller_, &own_);
    std::swap(detail::warm_up, warm_up_);
    confirm_switch(fake_stack, nullptr, nullptr);
}

void Fiber::suspend() {
    void* fake_stack = nullptr;
    announce_switch(finished_ ? nullptr : &fake_stack, caller_stack_, caller_stack_bytes_);
    swapcontext(&own_, &caller_);
    confirm_switch(fake_stack, &caller_stack_, &caller_stack_bytes_);
}

}  // namespace lazywarp::test
