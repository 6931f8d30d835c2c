#pragma once

#include <lazywarp/detail/archive.hpp>
#include <lazywarp/detail/process_runner.hpp>
#include <lazywarp/members.hpp>

// The parts of processes that depend on a model's types.
namespace lazywarp::detail {

/// Loads an event or a process, unless --check has its original.
template <class T>
T receive(Context& context, ByteReader& in) {
    if constexpr (!Plain<T> && std::is_copy_constructible_v<T>) {
        const Originals* originals = ProcessRunner::originals(context);
        if (originals != nullptr && originals->incoming)
            return *static_cast<const T*>(originals->incoming.get());
    }
    return load<T>(in);
}

[[noreturn]] void reject_item(ByteView item, Kind wanted);

template <class T>
void pack_item(Bytes& out, const T& item, Originals* originals) {
    out.clear();
    put(out, kind_id(kind_of<T>));
    save(out, item);
    if (originals != nullptr) originals->keep_item(text_of(out), Originals::copy_of(item));
}

template <class T>
T unpack_item(ByteView item, Originals* originals) {
    static_cast<void>(is_stored_type<T>);
    ByteReader in(item);
    if (item.empty() || in.get<std::uint64_t>() != kind_id(kind_of<T>)) reject_item(item, kind_of<T>);
    if constexpr (!Plain<T> && std::is_copy_constructible_v<T>) {
        if (const void* original =
                originals != nullptr ? originals->find_item(text_of(item), kind_of<T>) : nullptr)
            return *static_cast<const T*>(original);
    }
    return load<T>(in);
}

template <class P>
struct ProcessType {
    static void spawn(Context& context, ObjectId at, const P& process, Time delay) {
        save(ProcessRunner::begin_spawn(context), process);
        ProcessRunner::finish_spawn(context, at, delay, kind);
    }
    static ProcessHandle fork(Context& context, ObjectId at, const P& process, Time delay) {
        save(ProcessRunner::begin_spawn(context), process);
        return ProcessRunner::finish_fork(context, at, delay, kind);
    }

    static void resume(void* /*object*/, Context& object_context, const Event& event) {
        auto& context = static_cast<ProcessContext&>(object_context);
        ByteReader in(event.payload());
        if (ProcessRunner::arrive(context, in, event.kind())) run(context, in);
    }

    [[gnu::always_inline]] static void run(ProcessContext& context, ByteReader& in) {
        static_cast<void>(is_stored_type<P>);
        P process = receive<P>(context, in);
        process.lw_resume(context);
        const bool lives_on = ProcessRunner::is_suspended(context);
        if (Originals* originals = ProcessRunner::originals(context)) [[unlikely]] {
            originals->resumed = true;
            originals->suspended = lives_on ? Originals::copy_of(process) : nullptr;
        }
        if (!lives_on) return ProcessRunner::end(context);
        if constexpr (Plain<P>) {
            constexpr std::size_t size = std::is_empty_v<P> ? 0 : sizeof process;
            if (std::byte* members = ProcessRunner::depart_directly(context, size)) {
                if constexpr (size > 0) copy_canonically(members, process);
                return;
            }
        }
        save(ProcessRunner::begin_departure(context), process);
        ProcessRunner::depart(context);
    }

    static inline const Kind kind = ProcessRunner::enrol(find_kind<P>(), &resume, &run);
};

template <class Lambda, class Result, class Subject>
std::remove_cvref_t<Subject> subject_of(Result (Lambda::*call)(Subject) const);

/// A lambda that waits in a line, as bytes. `Self` has a function `passes`.
template <class Self, class Test>
struct StoredTest {
    static_assert(
        requires { subject_of(&Test::operator()); },
        "lazywarp: a test must be a lambda with one parameter, whose type it names");
    static_assert(std::is_trivially_copyable_v<Test>, "lazywarp: a test can capture only plain values");
    using Subject = decltype(subject_of(&Test::operator()));

    explicit StoredTest(const Test& test) {
        static_cast<void>(kind);
        static_cast<void>(is_stored_type<Self>);
        if constexpr (!std::is_empty_v<Test>) {
            copy_canonically(captures.data(), test);
            ProcessRunner::refuse_references(captures);
        }
    }

    static bool apply(ProcessContext& context, ByteView stored, ByteView item) {
        ByteReader in(stored);
        return Self::passes(context, load<Test>(in), item);
    }

    static inline const Kind kind = ProcessRunner::enrol(find_kind<Self>(), &apply);
    std::array<std::byte, sizeof(Test)> captures{};
};

template <class Test>
struct Filter : StoredTest<Filter<Test>, Test> {
    using Base = StoredTest<Filter, Test>;
    using Base::Base;

    static bool passes(ProcessContext& context, const Test& test, ByteView item) {
        using Item = typename Base::Subject;
        return ByteReader(item).get<std::uint64_t>() == kind_id(kind_of<Item>) &&
               test(unpack_item<Item>(item, ProcessRunner::originals(context)));
    }
};

template <class Test>
struct Condition : StoredTest<Condition<Test>, Test> {
    using Base = StoredTest<Condition, Test>;
    using Base::Base;

    static bool passes(ProcessContext& context, const Test& test, ByteView /*item*/) {
        return test(std::as_const(context.here<typename Base::Subject>()));
    }
};

template <class Handle>
struct JoinAll {
    std::vector<Handle> left;
    Time since = 0;
    Time timeout = forever;

    Request join_last(ProcessContext& ctx) const {
        Request request =
            ctx.join(left.back(), ctx.now() == since ? timeout : std::max(since + timeout - ctx.now(), 0.0));
        request.terms.priority = leaves_result;
        return request;
    }

    LW_PROCESS(ctx)
        for (; !left.empty() && !ctx.timed_out() && !ctx.interrupted(); left.pop_back())
            LW_WAIT(join_last(ctx));
    LW_END
    LW_MEMBERS(left, since, timeout)
};

}  // namespace lazywarp::detail
