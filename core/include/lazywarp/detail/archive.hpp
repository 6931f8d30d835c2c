#pragma once

// Turns a model's values into bytes and back: `save` and `load`, near the end of this file.
//
// A plain type is copied. Any other has a Boost.Serialization `serialize`. Boost's own archives are too slow
// to open for every event, so that is called with the light `Archive` below.
//
// Some facts about a type are needed before its first value is stored: its class version, and whether it can
// reach a pointer. These are *enrolled* by one trick. Code that is compiled for the type mentions a static
// variable of a template. That makes the compiler emit the variable, and its initialiser runs before `main`,
// whether or not the code that mentions it ever does.

// Boost 1.74's container headers use this type without including it.
#include <boost/serialization/library_version_type.hpp>

#include <bit>
#include <boost/serialization/array.hpp>
#include <boost/serialization/base_object.hpp>
#include <boost/serialization/deque.hpp>
#include <boost/serialization/list.hpp>
#include <boost/serialization/map.hpp>
#include <boost/serialization/set.hpp>
#include <boost/serialization/string.hpp>
#include <boost/serialization/unordered_map.hpp>
#include <boost/serialization/unordered_set.hpp>
#include <boost/serialization/utility.hpp>
#include <boost/serialization/vector.hpp>
#include <cstddef>
#include <cstdint>
#include <lazywarp/detail/archive_base.hpp>
#include <lazywarp/detail/more_types.hpp>
#include <lazywarp/detail/stored_type.hpp>
#include <memory>
#include <span>
#include <sstream>
#include <stdexcept>
#include <type_traits>
#include <utility>
#include <vector>

namespace lazywarp::detail {

template <class T>
bool enrol_version() {
    current_versions().versions[type_name(typeid(T))] = boost::serialization::version<T>::value;
    return true;
}

/// To mention `is_enrolled` enters the class version of `T` in `current_versions`.
template <class T>
struct Versioned {
    static inline const bool is_enrolled = enrol_version<T>();
};

/// A Boost.Serialization archive that costs nothing to open and tracks no addresses. `Stream` is `Bytes` for
/// saving, or `ByteReader` for loading.
///
/// Pointers need Boost's tracking, so a `Root` whose `serialize` can reach one goes through Boost's own
/// binary archive instead. Only such types pay for that, in time or in compilation.
template <class Root, class Stream>
class Archive : public ArchiveBase<Archive<Root, Stream>, std::is_same_v<Stream, Bytes>> {
    static constexpr bool saving = std::is_same_v<Stream, Bytes>;
    friend ArchiveBase<Archive, saving>;

public:
    /// Saves or loads `root`. `stored` has the class versions of bytes that another program has written, and
    /// is otherwise null.
    static void transfer(Stream& stream, Root& root, const StoredVersions* stored = nullptr) {
        if (with_tracking_ != nullptr && (stored == nullptr || !stored->is_format_1)) {
            with_tracking_(stream, root);
            return;
        }
        Archive archive(stream, stored);
        archive.visit(root);
        // Checkpoint format 1 has a root with pointers twice: first without them, and then in Boost's
        // archive.
        if (archive.has_met_pointer_) with_tracking_(stream, root);
    }

private:
    Archive(Stream& stream, const StoredVersions* stored) : stream_(stream), stored_(stored) {}

    void block(void* data, std::size_t size) {
        if constexpr (saving) {
            stream_.append({static_cast<const std::byte*>(data), size});
        } else {
            stream_.read(data, size);
        }
    }

    /// Throws if another program's bytes claim more elements than they can hold. They may have been written
    /// for other members, and a container would then ask for all memory.
    void check_count([[maybe_unused]] std::uint64_t count) const {
        // An element of an empty type takes no bytes, so the count may exceed the bytes by this much.
        constexpr std::uint64_t most_empty_elements = 1U << 16;
        if constexpr (!saving) {
            if (stored_ != nullptr && count > stream_.rest().size() + most_empty_elements) {
                throw std::runtime_error("stored data ends too early");
            }
        }
    }

    /// The class version to give to the `serialize` of `T`.
    template <class T>
    unsigned version_of() const {
        constexpr unsigned current = boost::serialization::version<T>::value;
        if constexpr (current > 0) {
            static_cast<void>(Versioned<T>::is_enrolled);
            if (stored_ != nullptr) return stored_->version_of(typeid(T), current);
        }
        return current;
    }

    /// Saves or loads one value, in the way that its type needs.
    template <class T>
    void visit(T& value) {
        namespace serialization = boost::serialization;
        if constexpr (is_instance_of<T, serialization::nvp>) {
            *this << value.value();
        } else if constexpr (is_block<T>()) {
            visit_block(value);
        } else if constexpr (is_instance_of<T, std::unordered_map> || is_instance_of<T, std::unordered_set>) {
            visit_unordered(value);
        } else if constexpr (std::is_array_v<T>) {
            for (auto& element : value) *this << element;
        } else if constexpr (std::is_pointer_v<T> || is_instance_of<T, std::shared_ptr> ||
                             is_instance_of<T, std::weak_ptr>) {
            if constexpr (!saving) value = T{};
            // The value is always true. What matters is that it is mentioned.
            has_met_pointer_ = Tracking<Root>::is_enrolled;
        } else if constexpr (HasSerialize<T>) {
            serialization::serialize_adl(*this, value, version_of<T>());
        } else if constexpr (serialization::implementation_level<T>::value == serialization::primitive_type) {
            block(&value, sizeof value);
            if constexpr (std::is_same_v<T, serialization::collection_size_type>) {
                check_count(std::as_const(value));
            }
        } else {
            require_storable<T>();
            if constexpr (Plain<T> && !std::is_empty_v<T>) plain_values(&value, 1);
        }
    }

    /// A string or a vector whose elements can be copied all at once.
    template <class T>
    void visit_block(T& container) {
        std::uint64_t size = container.size();
        block(&size, sizeof size);
        check_count(size);
        if constexpr (!saving) container.resize(size);
        plain_values(container.data(), size);
    }

    /// Structs are saved one by one, as they may have padding to clear.
    template <class T>
    void plain_values(T* values, std::size_t count) {
        if constexpr (saving && std::is_class_v<T>) {
            for (const T& value : std::span(values, count)) {
                copy_canonically(stream_.extend(sizeof value), value);
            }
        } else {
            block(values, count * sizeof(T));
        }
    }

    /// A model may depend on the order in which it iterates over a hash table, so a load must restore that
    /// order. It does so by making as many buckets, and inserting the elements in reverse.
    template <class T>
    void visit_unordered(T& container) {
        std::uint64_t size = container.size();
        std::uint64_t buckets = container.bucket_count();
        float load_factor = container.max_load_factor();
        transfer_each(*this, size, buckets, load_factor);
        check_count(size);
        // Buckets take no stored bytes, and a table may have reserved far more of them than it has elements.
        constexpr std::uint64_t most_buckets_for_a_byte = 1024;
        check_count(buckets / most_buckets_for_a_byte);
        if constexpr (saving) {
            for (const auto& element : container) *this << element;
        } else {
            std::vector<typename T::value_type> elements(size);
            for (const auto& element : elements) *this << element;
            T loaded;
            loaded.max_load_factor(load_factor);
            if (buckets > 1) loaded.rehash(buckets);
            while (!elements.empty()) {
                loaded.insert(std::move(elements.back()));
                elements.pop_back();
            }
            container.swap(loaded);
        }
    }

    /// Saves or loads the root through Boost's own archive. `T` is always `Root`.
    template <class T>
    static void transfer_with_tracking(Stream& stream, T& root) {
        constexpr unsigned flags = boost::archive::no_header | boost::archive::no_codecvt;
        std::stringbuf buffer;
        if constexpr (saving) {
            boost::archive::binary_oarchive(buffer, flags) << std::as_const(root);
            put_text(stream, buffer.str());
        } else {
            buffer.str(std::string(stream.get_text()));
            boost::archive::binary_iarchive(buffer, flags) >> root;
        }
    }

    /// It is `transfer_with_tracking` if `Root` can reach a pointer, and otherwise null.
    static inline void (*with_tracking_)(Stream&, Root&) = nullptr;

    /// `visit` mentions `is_enrolled` where it is compiled for a pointer, which sets `with_tracking_` before
    /// `main` starts. For other roots, Boost's archive is never compiled.
    template <class T>
    struct Tracking {
        static bool enrol() {
            with_tracking_ = &transfer_with_tracking<T>;
            return true;
        }
        static inline const bool is_enrolled = enrol();
    };

    Stream& stream_;
    const StoredVersions* stored_;
    bool has_met_pointer_ = false;
};

/// Appends the bytes of `value` to `out`. An empty class takes none.
template <class T>
void save(Bytes& out, const T& value) {
    require_storable<T>();
    if constexpr (Plain<T>) {
        if constexpr (!std::is_empty_v<T>) copy_canonically(out.extend(sizeof value), value);
    } else if constexpr (Storable<T>) {
        Archive<T, Bytes>::transfer(out, const_cast<T&>(value));
    }
}

/// Reads what `save` has written into an existing value. `stored` is as for `Archive::transfer`.
template <class T>
void load(ByteReader& in, T& value, const StoredVersions* stored = nullptr) {
    if constexpr (Plain<T>) {
        if constexpr (!std::is_empty_v<T>) in.read(&value, sizeof value);
    } else if constexpr (Storable<T>) {
        Archive<T, ByteReader>::transfer(in, value, stored);
    }
}

/// The same into a new value. A plain type needs no default constructor for that.
template <class T>
T load(ByteReader& in, const StoredVersions* stored = nullptr) {
    require_storable<T>();
    if constexpr (Plain<T> && !std::is_empty_v<T>) {
        std::array<std::byte, sizeof(T)> bytes;
        in.read(&bytes, sizeof bytes);
        return std::bit_cast<T>(bytes);
    } else {
        T value{};
        load(in, value, stored);
        return value;
    }
}

/// Enters a type in `stored_types`. `recoded` is false for the type of an object, which is loaded in place,
/// and so needs no `recode` and no default constructor.
template <class T, bool recoded = true>
bool enrol_stored_type() {
    StoredType& type = stored_types()[find_kind<T>()];
    type.shape = {.size = std::is_empty_v<T> ? 0 : sizeof(T),
                  .version = boost::serialization::version<T>::value,
                  .waits = 0,
                  .is_plain = Plain<T> ? 1 : 0};
    if constexpr (requires { T::lw_last_wait; }) {
        // `LW_PROCESS`, each `LW_WAIT` and `LW_END` take consecutive values of `__COUNTER__`.
        type.shape.waits = int{T::lw_last_wait} - int{T::lw_first_wait} - 1;
    }
    if constexpr (recoded) {
        type.recode = [](ByteReader& in, const StoredVersions& versions, Bytes& out) {
            save(out, load<T>(in, &versions));
        };
    }
    return true;
}

/// To mention this variable enrols the type.
template <class T, bool recoded = true>
inline const bool is_stored_type = enrol_stored_type<T, recoded>();

}  // namespace lazywarp::detail
