#pragma once

#include <algorithm>
#include <array>
#include <lazywarp/detail/archive.hpp>
#include <lazywarp/detail/process_runner.hpp>
#include <lazywarp/members.hpp>
#include <utility>
#include <vector>

// The parts of processes that depend on a model's types. A routine is a struct with an LW_PROCESS, whether it
// runs as a process or is called by one.
//
// A variable that is only cast to void here is named so that it is instantiated. Its initialiser registers
// the type before `main` starts.
namespace lazywarp::detail {

/// Loads an event or a process, unless --check has its original.
template <class T>
T receive(Context& context, ByteReader& in) {
    if constexpr (!Plain<T> && std::is_copy_constructible_v<T>) {
        const Originals* originals = ProcessRunner::originals(context);
        if (originals != nullptr && originals->incoming) {
            return *static_cast<const T*>(originals->incoming.get());
        }
    }
    return load<T>(in);
}

/// Replaces `out` with an item: the `kind_id` of the type, and then the value.
template <class T>
void pack_item(Bytes& out, const T& item, Originals* originals) {
    out.clear();
    put(out, kind_id(kind_of<T>));
    save(out, item);
    if (originals != nullptr) originals->keep_item(text_of(out), Originals::copy_of(item));
}

/// Loads an item, unless --check has its original. Throws if it is not a `T`.
template <class T>
T unpack_item(ByteView item, Originals* originals) {
    static_cast<void>(is_stored_type<T>);
    ByteReader in(item);
    if (item.empty() || in.get<std::uint64_t>() != kind_id(kind_of<T>)) reject_item(item, kind_of<T>);
    if constexpr (!Plain<T> && std::is_copy_constructible_v<T>) {
        if (originals != nullptr) {
            const void* const original = originals->find_item(text_of(item), kind_of<T>);
            if (original != nullptr) return *static_cast<const T*>(original);
        }
    }
    return load<T>(in);
}

/// What the library needs of one type of routine. `ProcessRunner` has the steps that are the same for all.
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

    /// The handler that every object has for the events of this type.
    static void resume(void* /*object*/, Context& object_context, const Event& event) {
        auto& context = static_cast<ProcessContext&>(object_context);
        ByteReader in(event.payload());
        if (ProcessRunner::arrive(context, in, event.kind())) run(context, in);
    }

    /// Loads the members, runs the body until it returns, and ends the routine or has the process depart.
    [[gnu::always_inline]] static void run(ProcessContext& context, ByteReader& in) {
        static_cast<void>(is_stored_type<P>);
        P process = receive<P>(context, in);
        process.lw_resume(context);
        const bool lives_on = ProcessRunner::is_suspended(context);
        if (Originals* originals = ProcessRunner::originals(context)) [[unlikely]] {
            originals->resumed = true;
            originals->suspended = lives_on ? Originals::copy_of(process) : nullptr;
        }
        if (!lives_on) {
            ProcessRunner::end(context);
            return;
        }
        if constexpr (Plain<P>) {
            // Plain members can be copied straight into the event.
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

/// Only for `decltype`: the type of a lambda's one parameter.
template <class Lambda, class Result, class Subject>
std::remove_cvref_t<Subject> subject_of(Result (Lambda::*call)(Subject) const);

/// A lambda as bytes, so that it can travel and wait with its process. `Self` is the derived class, whose
/// function `passes` says what the lambda is applied to.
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

/// The test of a `get_if`. An item of another type than the lambda's parameter does not pass.
template <class Test>
struct Filter : StoredTest<Filter<Test>, Test> {
    using Base = StoredTest<Filter, Test>;
    using Base::Base;

    static bool passes(ProcessContext& context, const Test& test, ByteView item) {
        using Item = typename Base::Subject;
        return kind_id_of_item(item) == kind_id(kind_of<Item>) &&
               test(unpack_item<Item>(item, ProcessRunner::originals(context)));
    }
};

/// The test of an `until`, which is applied to the object of the running event.
template <class Test>
struct Condition : StoredTest<Condition<Test>, Test> {
    using Base = StoredTest<Condition, Test>;
    using Base::Base;

    static bool passes(ProcessContext& context, const Test& test, ByteView /*item*/) {
        return test(std::as_const(context.here<typename Base::Subject>()));
    }
};

/// The sub-routine behind `join_all`, which joins the processes one by one. It is a template only so that a
/// program that never calls it does not register it.
template <class Handle>
struct JoinAll {
    /// The processes that it has yet to join.
    std::vector<Handle> left;
    Time since = 0;
    Time timeout = forever;

    Request join_last(ProcessContext& ctx) const {
        Request request = ctx.join(left.back(), rest_of_timeout(timeout, since, ctx.now()));
        request.terms.priority = leaves_result;
        return request;
    }

    LW_PROCESS(ctx)
        while (!left.empty() && !ctx.timed_out() && !ctx.interrupted()) {
            LW_WAIT(join_last(ctx));
            left.pop_back();
        }
    LW_END
    LW_MEMBERS(left, since, timeout)
};

}  // namespace lazywarp::detail
