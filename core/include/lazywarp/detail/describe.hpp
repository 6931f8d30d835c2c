#pragma once

#include <bit>
#include <lazywarp/detail/archive.hpp>
#include <lazywarp/detail/object_type.hpp>

namespace lazywarp::detail {

template <class E>
E unpack(const Event& event) {
    require_storable<E>();
    if constexpr (Plain<E> && !std::is_empty_v<E>) {
        std::array<std::byte, sizeof(E)> bytes;
        std::memcpy(&bytes, sizeof(E) <= Event::inline_bytes ? event.bytes.data() : event.spill.data,
                    sizeof(E));
        return std::bit_cast<E>(bytes);
    } else {
        E value{};
        ByteReader in(event.payload());
        load(in, value);
        return value;
    }
}

template <class T, class E>
void handle(void* object, Context& context, const Event& event) {
    E value = unpack<E>(event);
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
struct Enrolment {
    static inline const bool done = (handlers_of<T>().emplace_back(find_kind<E>(), &handle<T, E>), true);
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

template <class T>
ObjectType describe() {
    require_storable<T>();
    static_assert(!TakesAnyEvent<T>,
                  "lazywarp: each handler `on` must name its event type, not be a template");
    ObjectType type{.kind = kind_of<T>,
                    .size = std::is_empty_v<T> ? 0 : sizeof(T),
                    .alignment = alignof(T),
                    .plain = Plain<T>,
                    .handlers = &handlers_of<T>(),
                    .destroy = [](void* object) { std::destroy_at(static_cast<T*>(object)); },
                    .save = [](const void* object, Bytes& out) { save(out, *static_cast<const T*>(object)); },
                    .load = [](void* object, ByteReader& in) { load(in, *static_cast<T*>(object)); },
                    .start = nullptr,
                    .finish = nullptr};
    if constexpr (requires(T & object, Context & context) { object.start(context); }) {
        type.start = [](void* object, Context& context) { static_cast<T*>(object)->start(context); };
    }
    if constexpr (requires(T & object, Report & report) { object.finish(report); }) {
        type.finish = [](void* object, Report& report) { static_cast<T*>(object)->finish(report); };
    }
    return type;
}

}  // namespace lazywarp::detail
