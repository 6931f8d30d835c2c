// One program in two editions. test_edited.py resumes the checkpoints of the first with the second.
#include <lazywarp/lazywarp.hpp>

using lw::Context;

struct Payment {
#if EDITION == 2
    int fee = 0;
#endif
    int amount = 7;
};

struct Letter {
#if EDITION == 2
    short stamp = 0;
    std::string sender;
#endif
    std::string text = "hi";

    template <class Archive>
    void serialize(Archive& archive, unsigned /*version*/) {
#if EDITION == 2
        lw::detail::transfer_each(archive, stamp);
#endif
        lw::detail::transfer_each(archive, text);
    }
};

template <class Event>
struct Repeater {
    static void start(Context& ctx) { ctx.send(0, 1, Event{}); }
    static void on(Context& ctx, const Event& event) { ctx.send(0, 1, event); }
};

struct Sleeper {
    LW_PROCESS(ctx)
#if EDITION == 2
        LW_WAIT(ctx.hold(0));
#endif
        LW_WAIT(ctx.hold(15));
    LW_END
};

struct Carrier {
#if EDITION == 1
    double unused = 99;
#endif
    double weight = 1;

    LW_PROCESS(ctx)
        LW_WAIT(ctx.wait(0));
    LW_END
};

template <class Process>
struct Home : lw::Signal {
    static void start(Context& ctx) { ctx.spawn(0, Process{}); }
};

struct Swapped : Repeater<int> {
#if EDITION == 2
    long lost = 0, sent = 0;
#else
    long sent = 0, lost = 0;
#endif
};

struct Grown : Repeater<int> {
    long sent = 0;
#if EDITION == 2
    long more = 0;
#endif
};

/// It lies in an object, an event, a store and a waiting process.
struct Label {
    std::string name = "abc";
    int weight = 1;

    template <class Archive>
    void serialize(Archive& archive, unsigned version) {
        lw::detail::transfer_each(archive, name);
        if (version > 0) lw::detail::transfer_each(archive, weight);
        if (version == 0 && Archive::is_loading::value) weight = 5;
    }
};
#if EDITION == 2
BOOST_CLASS_VERSION(Label, 1)
#endif

struct Labeller {
    Label label;

    LW_PROCESS(ctx)
        LW_WAIT(ctx.put(0, label));
        LW_WAIT(ctx.wait(1, 15));
        LW_WAIT(ctx.get(0));
        ctx.print("process " + std::to_string(label.weight) + ", item " +
                  std::to_string(ctx.item<Label>().weight));
    LW_END

    template <class Archive>
    void serialize(Archive& archive, unsigned /*version*/) {
        lw::detail::transfer_each(archive, label);
    }
};

struct Labelled {
    Label label;

    void start(Context& ctx) const {
        ctx.send(ctx.self(), 16, label);
        ctx.spawn(0, Labeller{});
    }
    void on(Context& ctx, const Label& sent) const {
        ctx.print("object " + std::to_string(label.weight) + ", event " + std::to_string(sent.weight));
    }
    template <class Archive>
    void serialize(Archive& archive, unsigned /*version*/) {
        lw::detail::transfer_each(archive, label);
    }
};

struct Ticker {
    int ticks = 0;

    static void start(Context& ctx);
    void on(Context& ctx, int /*tick*/) {
        ++ticks;
        ctx.send(0, 1, 0);
    }
};

/// The second edition has one more lambda, so GCC 12 gives the tests other numbers.
struct Watcher {
    LW_PROCESS(ctx)
#if EDITION == 2
        [] {}();
#endif
        LW_WAIT(ctx.until(0, [](const Ticker& ticker) { return ticker.ticks >= 3; }));
        LW_WAIT(ctx.until(0, [](const Ticker& ticker) { return ticker.ticks >= 15; }));
        ctx.print("woke at " + std::to_string(ctx.now()));
    LW_END
};

void Ticker::start(Context& ctx) {
    ctx.send(0, 1, 0);
    ctx.spawn(0, Watcher{});
}

template <class... Objects>
lw::NamedModel model_of(const char* name) {
    return {name, "", [](lw::Model& model) { (model.add<Objects>(), ...); }};
}

int main(int argc, char** argv) {
    return lw::main(argc, argv,
                    {model_of<Repeater<Payment>>("event"), model_of<Repeater<Letter>>("letter"),
                     model_of<Home<Sleeper>>("wait"), model_of<Home<Carrier>>("member"),
                     model_of<Swapped>("swap"), model_of<Grown>("grow"), model_of<Ticker>("lambda"),
                     model_of<lw::Store, lw::Signal, Labelled>("version")});
}
