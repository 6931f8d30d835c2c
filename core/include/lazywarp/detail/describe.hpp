#pragma once

#include <lazywarp/container.hpp>
#include <lazywarp/detail/archive.hpp>
#include <lazywarp/detail/member_finder.hpp>
#include <lazywarp/detail/object_type.hpp>
#include <lazywarp/detail/pointer_free.hpp>
#include <lazywarp/detail/routines.hpp>
#include <lazywarp/facility.hpp>
#include <lazywarp/signal.hpp>
#include <lazywarp/store.hpp>

namespace lazywarp::detail {

template <class T>
struct SharedTypeOf {
    static const SharedType* enrol() {
        static_cast<void>(is_stored_type<T>);
        static SharedType described{
            find_kind<T>(), [](const void* value, Bytes& out) { save(out, *static_cast<const T*>(value)); },
            [](ByteReader& in) {
                return SharedValue(new T(load<T>(in)), [](void* value) { delete static_cast<T*>(value); });
            },
            nullptr};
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
        return shared_types()[described.kind] = &described;
    }

    static inline const SharedType* const type = enrol();
};

template <class T, class E>
void handle(void* object, Context& context, const Event& event) {
    constexpr bool is_inline = Plain<E> && sizeof(E) <= Event::inline_bytes;
    ByteReader in(is_inline ? ByteView(event.bytes) : event.payload());
    static_cast<void>(is_stored_type<E>);
    if constexpr (std::is_base_of_v<Facility, T>)
        ProcessRunner::settle(*static_cast<T*>(object), context.now());
    E value = receive<E>(context, in);
    if constexpr (requires(T & target) { target.on(context, std::move(value)); }) {
        static_cast<T*>(object)->on(context, std::move(value));
    } else {
        static_cast<T*>(object)->on(context, value);
    }
}

// C++ cannot list the overloads of `on`. But overload resolution tries to convert its argument to the
// parameter of every one, and each attempt on an `EventProbe` instantiates an `Enrolment`, whose static
// member adds that handler to the class's list when the program starts.

template <class T>
HandlerList& handlers_of() {
    static HandlerList handlers;
    return handlers;
}

template <class T, class E>
bool enrol_handler() {
    // The probes must find the overload that `handle` calls, so an object with two for one event counts as
    // changed.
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
    // Before a handler of a facility, its bookings are settled.
    constexpr Reach reach = has_changing_one || std::is_base_of_v<Facility, T> ? Reach::anything
                            : is_static                                        ? Reach::nothing
                            : is_const                                         ? Reach::hardly_anything
                                                                               : Reach::anything;
    handlers_of<T>().push_back({find_kind<E>(), &handle<T, E>, reach});
    return true;
}

template <class T, class E>
struct Enrolment {
    static inline const bool done = enrol_handler<T, E>();
    template <const bool*>
    struct Use {};
    using Done = Use<&done>;
};

template <class T>
struct EventProbe {
    template <class E, class = typename Enrolment<T, std::remove_cv_t<E>>::Done,
              class = typename E::NeverConverts>
    operator E&() const;
    template <class E, class = typename Enrolment<T, std::remove_cv_t<E>>::Done,
              class = typename E::NeverConverts>
    operator E&&() const;
};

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

template <class T>
ObjectType describe() {
    require_storable<T>();
    static_assert(!TakesAnyEvent<T>,
                  "lazywarp: each handler `on` must name its event type, not be a template");
    ObjectType type{.kind = kind_of<T>,
                    .size = std::is_empty_v<T> ? 0 : sizeof(T),
                    .alignment = alignof(T),
                    .plain = Plain<T>,
                    .is_movable = !Plain<T> || PointerFree<T>,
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
    static_cast<void>(is_stored_type<T, false>);
    if constexpr (resource_kind_of<T> != ResourceKind::none) {
        type.as_resource = [](void* object) -> Resource& { return *static_cast<T*>(object); };
        type.queues_of = [](void* object) -> QueueSet& {
            return ProcessRunner::queues_of(*static_cast<T*>(object));
        };
    }
    if constexpr (!Plain<T> && !IsBareResource<T> && StartMayChange<T>) {
        type.find_members = &MemberFinder::find<T>;
    }
    if constexpr (requires(T & object, Context & context) { object.start(context); }) {
        type.start = [](void* object, Context& context) { static_cast<T*>(object)->start(context); };
    } else if constexpr (probe::Derivable<T> &&
                         !requires(T & object) { requires std::is_object_v<decltype(object.start)>; }) {
        static_assert(
            requires { &probe::WithDecoy<T>::start; },
            "lazywarp: start must be a public void start(lw::Context&)");
    }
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
    if constexpr (requires { static_cast<void (T::*)(Prefetch) const>(&T::prefetch); }) {
        type.prefetch = [](const void* object, Prefetch cache) {
            static_cast<const T*>(object)->prefetch(cache);
        };
    }
    return type;
}

}  // namespace lazywarp::detail
