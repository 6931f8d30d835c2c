#pragma once

#include "tests/support/harness.hpp"

namespace lazywarp::test {

/// Starts the processes that a test gives it.
struct Starter {
    using Script = std::function<void(Context&)>;
    static void start(Context& ctx) { ctx.config<Script>()(ctx); }
};

/// Object 0 is `resource`, and object 1 starts the script. Also checks that two ranks agree.
template <class Resource>
Outcome play(const Resource& resource, const Starter::Script& script, const std::string& options = "") {
    const auto setup = [&](Model& model) {
        model.add(1, resource);
        model.add<Starter>();
        model.set_config(script);
    };
    Outcome outcome = run_model(setup, options);
    expect_same_answer(run_model(setup, options, {.ranks = 2}), outcome);
    return outcome;
}

/// Prints a line such as "a served 10", which ends with the time.
inline void say(Context& ctx, char name, const std::string& what) {
    ctx.print(name + (' ' + what) + ' ' + std::to_string(static_cast<int>(ctx.now())));
}

/// Makes the waits that a test lists for its letter.
struct Actor {
    using Wait = std::function<ProcessContext::Request(ProcessContext&)>;
    using Part = std::vector<Wait>;

    char name;
    std::size_t step = 0;

    const Part& part(Context& ctx) const {
        return ctx.config<std::vector<Part>>()[static_cast<std::size_t>(name - 'a')];
    }
    static std::string word_for_outcome(const ProcessContext& ctx) {
        if (ctx.preempted()) return "preempted";
        if (ctx.interrupted()) return "interrupted";
        if (ctx.timed_out()) return "late";
        if (ctx.refused()) return "refused";
        return "on";
    }
    /// Such as "interrupted=4+9": the word, the item if it is an int, and the time that is left.
    static std::string outcome(const ProcessContext& ctx) {
        std::string text = word_for_outcome(ctx);
        if (ctx.has<int>()) text += '=' + std::to_string(ctx.item<int>());
        if (ctx.time_left() > 0 && ctx.time_left() < forever)
            text += '+' + std::to_string(static_cast<int>(ctx.time_left()));
        return text;
    }

    LW_PROCESS(ctx)
        for (; step < part(ctx).size(); ++step) {
            LW_WAIT(part(ctx)[step](ctx));
            if (step + 1 == part(ctx).size() || outcome(ctx) != "on") say(ctx, name, outcome(ctx));
        }
    LW_END
};

/// The plain object at which actors start.
struct Wings {
    int mark = 0;
};

/// The handles of the actors, in the order of their letters.
using Cast = std::vector<ProcessHandle>;

/// The objects are those of `stage`, and then a plain one at which the actors start, a at time 0, b at 1 and
/// so on. Each tells of its last wait, and of any that is not just granted. Also checks that ranks and
/// --check agree.
inline Outcome act(const ModelSetup& stage, const std::vector<Actor::Part>& parts,
                   const std::string& options = "") {
    const auto setup = [&](Model& model) {
        stage(model);
        const ObjectId wings = model.add<Wings>();
        Cast cast;
        for (std::size_t index = 0; index < parts.size(); ++index)
            cast.push_back(
                model.fork(wings, Actor{static_cast<char>('a' + index)}, static_cast<Time>(index)));
        model.set_config(cast);
        model.set_config(parts);
    };
    Outcome outcome = run_model(setup, options);
    expect_same_answer(run_model(setup, options, {.ranks = 3}), outcome);
    expect_same_answer(run_model(setup, options + " --check"), outcome);
    return outcome;
}

/// Adds one copy of each object to a model.
template <class... Objects>
ModelSetup stage_of(const Objects&... objects) {
    return [=](Model& model) { (model.add(1, objects), ...); };
}

inline ProcessHandle actor(const Context& ctx, char name) {
    return ctx.config<Cast>().at(static_cast<std::size_t>(name - 'a'));
}

// NOLINTBEGIN(bugprone-macro-parentheses)
/// An `Actor::Wait` that makes this request.
#define STEP(...) [=](ProcessContext& ctx) { return __VA_ARGS__; }
/// The same, after it has done something that needs no wait.
#define STEP_AFTER(action, request) \
    [=](ProcessContext& ctx) {      \
        action;                     \
        return request;             \
    }
// NOLINTEND(bugprone-macro-parentheses)

}  // namespace lazywarp::test
