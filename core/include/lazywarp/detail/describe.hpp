#pragma once

// The engines are compiled once, and know nothing of a model's classes. `describe<T>` bridges the gap: it is
// compiled with the model, and fills an `ObjectType` with pointers to functions that handle a `T`.
//
// The hard part is to find the handlers, since C++ cannot list the overloads of `on`. The trick has three
// steps:
//
// 1. `TakesAnyEvent` asks whether `on` could be called with an `EventProbe`. To answer, the compiler tries to
//    convert the probe to the event type `E` of every overload.
// 2. Each of those conversions fails, but on the way it instantiates an `Enrolment<T, E>`.
// 3. That has a static member, whose initialiser adds the handler to `handlers_of<T>` before `main` starts.

#include <lazywarp/container.hpp>
#include <lazywarp/detail/archive.hpp>
#include <lazywarp/detail/member_finder.hpp>
#include <lazywarp/detail/object_type.hpp>
#include <lazywarp/detail/routines.hpp>
#include <lazywarp/facility.hpp>
#include <lazywarp/signal.hpp>
#include <lazywarp/store.hpp>
#include <memory>
#include <type_traits>
#include <utility>

namespace lazywarp::detail {

/// Describes the class of a shared object. To mention `type` enters it in `shared_types` before `main`
/// starts.
template <class T>
struct SharedTypeOf {
    static void save_value(const void* value, Bytes& out) { save(out, *static_cast<const T*>(value)); }
    static void delete_value(void* value) { delete static_cast<T*>(value); }
    static SharedValue load_value(ByteReader& in) { return {new T(load<T>(in)), &delete_value}; }

    static const SharedType* enrol() {
        static_cast<void>(is_stored_type<T>);
        static SharedType described{
            .kind = find_kind<T>(), .save = &save_value, .load = &load_value, .finish = nullptr};
        if constexpr (requires(const T& value, Report& report) { value.finish(report); }) {
            described.finish = [](const void* value, Report& report) {
                static_cast<const T*>(value)->finish(report);
            };
        } else {
            static_assert(
                !requires(T & value, Report & report) { value.finish(report); },
                "lazywarp: a shared object's finish must be const");
        }
        shared_types().resize(kind_count());
        shared_types()[described.kind] = &described;
        return &described;
    }

    static inline const SharedType* const type = enrol();
};

/// The `Handler` of the class `T` for events of the type `E`. It loads the event, and calls `on`.
template <class T, class E>
void handle(void* object, Context& context, const Event& event) {
    constexpr bool is_inline = Plain<E> && sizeof(E) <= Event::inline_bytes;
    ByteReader in(is_inline ? ByteView(event.bytes) : event.payload());
    static_cast<void>(is_stored_type<E>);
    if constexpr (std::is_base_of_v<Facility, T>) {
        ProcessRunner::settle(*static_cast<T*>(object), context.now());
    }
    E value = receive<E>(context, in);
    if constexpr (requires(T & target) { target.on(context, std::move(value)); }) {
        static_cast<T*>(object)->on(context, std::move(value));
    } else {
        static_cast<T*>(object)->on(context, value);
    }
}

template <class T>
HandlerList& handlers_of() {
    static HandlerList handlers;
    return handlers;
}

/// What the handler of `T` for `E` may change of its object, as far as its declaration tells. The less that
/// is, the less Time Warp must save before the event.
template <class T, class E>
constexpr Reach reach_of_handler() {
    using Static = void (*)(Context&, const E&);
    using StaticByValue = void (*)(Context&, E);
    constexpr bool has_changing_one = requires { static_cast<void (T::*)(Context&, const E&)>(&T::on); }
    || requires { static_cast<void (T::*)(Context&, E)>(&T::on); }
    || requires { static_cast<void (T::*)(Context&, E &&)>(&T::on); };
    constexpr bool is_static = requires { static_cast<Static>(&T::on); }
    || requires { static_cast<StaticByValue>(&T::on); };
    constexpr bool is_const = requires(const T& object, Context& context, E event) {
        object.on(context, std::move(event));
    };

    // With two overloads for one event, `handle` calls the one that is not const, so that one decides. And
    // before any handler of a facility its bookings are settled, which changes it.
    if (has_changing_one || std::is_base_of_v<Facility, T>) return Reach::anything;
    if (is_static) return Reach::nothing;
    if (is_const) return Reach::mutable_members;
    return Reach::anything;
}

template <class T, class E>
bool enrol_handler() {
    handlers_of<T>().push_back({find_kind<E>(), &handle<T, E>, reach_of_handler<T, E>()});
    return true;
}

/// A static member is emitted only if it is used. Taking its address for `Done` counts as a use.
template <class T, class E>
struct Enrolment {
    static inline const bool done = enrol_handler<T, E>();
    template <const bool*>
    struct Use {};
    using Done = Use<&done>;
};

/// No event has a member `NeverConverts`, so these conversions always fail, but only after the enrolment.
template <class T>
struct EventProbe {
    template <class E, class = typename Enrolment<T, std::remove_cv_t<E>>::Done,
              class = typename E::NeverConverts>
    operator E&() const;
    template <class E, class = typename Enrolment<T, std::remove_cv_t<E>>::Done,
              class = typename E::NeverConverts>
    operator E&&() const;
};

/// It is true only if an `on` is a template, and so takes the probe as it is. Asking enrols all handlers of
/// `T`.
template <class T>
concept TakesAnyEvent = requires(T& object, Context& context, EventProbe<T> probe) {
    object.on(context, probe);
};

/// Whether `T` has no members but those of a resource.
template <class T>
concept IsBareResource = (std::is_base_of_v<Facility, T> && sizeof(T) == sizeof(Facility)) ||
                         (std::is_base_of_v<Store, T> && sizeof(T) == sizeof(Store)) ||
                         (std::is_base_of_v<Container, T> && sizeof(T) == sizeof(Container)) ||
                         (std::is_base_of_v<Signal, T> && sizeof(T) == sizeof(Signal));

/// Whether `T` has a `start` that is not static. Even a `const` one can set a `mutable` member.
template <class T>
concept StartMayChange = Storable<T> && requires(T& object, Context& context) {
    object.start(context);
} && !requires {
    requires std::is_function_v<std::remove_pointer_t<decltype(&T::start)>>;
};

// A class need not have a `start` or a `finish`. But one with the wrong parameters, or a private one, would
// silently never run, so it is an error to have any other function of such a name. A data member may have it.

template <class T>
void describe_start(ObjectType& type) {
    if constexpr (requires(T & object, Context & context) { object.start(context); }) {
        type.start = [](void* object, Context& context) { static_cast<T*>(object)->start(context); };
    } else if constexpr (probe::Derivable<T> &&
                         !requires(T & object) { requires std::is_object_v<decltype(object.start)>; }) {
        static_assert(
            requires { &probe::WithDecoy<T>::start; },
            "lazywarp: start must be a public void start(lw::Context&)");
    }
}

template <class T>
void describe_finish(ObjectType& type) {
    if constexpr (requires(const T& object, Report& report) { object.finish(report); }) {
        type.finish = [](const void* object, Report& report) {
            static_cast<const T*>(object)->finish(report);
        };
    } else if constexpr (probe::Derivable<T> &&
                         !requires(T & object) { requires std::is_object_v<decltype(object.finish)>; }) {
        static_assert(
            requires { &probe::WithDecoy<T>::finish; },
            "lazywarp: finish must be a public void finish(lw::Report&) const");
    }
}

/// Describes the class of an object, for `Model::add`.
template <class T>
ObjectType describe() {
    require_storable<T>();
    // This assertion is also what enrols the handlers.
    static_assert(!TakesAnyEvent<T>,
                  "lazywarp: each handler `on` must name its event type, not be a template");
    ObjectType type{.kind = kind_of<T>,
                    .size = std::is_empty_v<T> ? 0 : sizeof(T),
                    .alignment = alignof(T),
                    .plain = Plain<T>,
                    .handlers = &handlers_of<T>(),
                    .destroy = [](void* object) { std::destroy_at(static_cast<T*>(object)); },
                    .save = [](const void* object, Bytes& out) { save(out, *static_cast<const T*>(object)); },
                    .load = [](void* object, ByteReader& in,
                               const StoredVersions* stored) { load(in, *static_cast<T*>(object), stored); },
                    .loads_in_place = Plain<T> || IsBareResource<T>,
                    .find_members = nullptr,
                    .start = nullptr,
                    .finish = nullptr,
                    .prefetch = nullptr,
                    .resource_kind = resource_kind_of<T>,
                    .as_resource = nullptr,
                    .queues_of = nullptr};
    static_cast<void>(is_stored_type<T, /*recoded=*/false>);
    if constexpr (resource_kind_of<T> != ResourceKind::none) {
        type.as_resource = [](void* object) -> Resource& { return *static_cast<T*>(object); };
        type.queues_of = [](void* object) -> QueueSet& {
            return ProcessRunner::queues_of(*static_cast<T*>(object));
        };
    }
    if constexpr (!Plain<T> && !IsBareResource<T> && StartMayChange<T>) {
        type.find_members = &MemberFinder::find<T>;
    }
    describe_start<T>(type);
    describe_finish<T>(type);
    if constexpr (requires { static_cast<void (T::*)(Prefetch) const>(&T::prefetch); }) {
        type.prefetch = [](const void* object, Prefetch cache) {
            static_cast<const T*>(object)->prefetch(cache);
        };
    }
    return type;
}

}  // namespace lazywarp::detail
