#pragma once

// Boost 1.74's container headers use this type without including it.
#include <boost/serialization/library_version_type.hpp>

#include <bit>
#include <boost/archive/binary_iarchive.hpp>
#include <boost/archive/binary_oarchive.hpp>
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
#include <lazywarp/detail/bytes.hpp>
#include <lazywarp/detail/padding.hpp>
#include <memory>
#include <sstream>

namespace lazywarp::detail {

template <class T>
concept Plain = std::is_trivially_copyable_v<T>;

namespace probe {

struct AnyArchive;

// This is as general as Boost's own fallback, so a call is ambiguous unless a better overload exists.
template <class Archive, class T>
void serialize(Archive&, T&, unsigned);

template <class T>
concept HasFreeSerialize = requires(AnyArchive& archive, T& value,
                                    boost::serialization::version_type version) {
    serialize(archive, value, version);
};

// A name is ambiguous in a class that inherits it twice, even where it is private.
struct Decoy {
    int serialize, on, start, finish;
};
template <class T>
struct WithDecoy : T, Decoy {};

template <class T>
concept Derivable = std::is_class_v<T> && !std::is_final_v<T>;

/// A final class cannot be probed, so Boost gets to try.
template <class T>
concept HasMemberSerialize = (Derivable<T> && !requires { &WithDecoy<T>::serialize; }) ||
                             (std::is_final_v<T> && !Plain<T>);

template <class Owner, class Function>
Owner* owner_of(Function Owner::*);

/// Whether `T` has only the `serialize` of a base class, and members that this cannot know of.
template <class T>
concept OutgrowsSerialize = !HasFreeSerialize<T> && requires {
    requires sizeof(*owner_of(&T::template serialize<AnyArchive>)) < sizeof(T);
};

}  // namespace probe

template <class T>
constexpr bool has_members_of_an_object() {
    if constexpr (probe::Derivable<T>) {
        return !requires {
            &probe::WithDecoy<T>::on;
            &probe::WithDecoy<T>::start;
            &probe::WithDecoy<T>::finish;
        };
    } else {
        return std::is_class_v<T>;
    }
}

template <class T>
concept HasSerialize = probe::HasMemberSerialize<T> || probe::HasFreeSerialize<T>;

template <class T>
concept Storable = Plain<T> || HasSerialize<T> || std::is_same_v<T, std::string>;

template <class T>
constexpr void require_storable() {
    static_assert(Storable<T>,
                  "lazywarp: a type must be a plain struct or have a Boost.Serialization serialize");
    static_assert(Plain<T> || !probe::OutgrowsSerialize<T>,
                  "lazywarp: a derived class with members needs a serialize of its own");
}

template <class T, template <class...> class Template>
inline constexpr bool is_instance_of = false;
template <template <class...> class Template, class... Arguments>
inline constexpr bool is_instance_of<Template<Arguments...>, Template> = true;

/// Whether `T` is a string or a vector whose elements can be copied as one block.
template <class T>
constexpr bool is_block() {
    if constexpr (is_instance_of<T, std::vector> || is_instance_of<T, std::basic_string>) {
        using Element = typename T::value_type;
        return Plain<Element> && !HasSerialize<Element> && !std::is_pointer_v<Element> &&
               !std::is_same_v<Element, bool> && std::is_default_constructible_v<Element>;
    } else {
        return false;
    }
}

/// A Boost.Serialization archive that costs nothing to open and tracks no addresses. `Stream` is `Bytes` for
/// saving or `ByteReader` for loading.
///
/// Pointers need Boost's tracking. So they are passed over, and a `Root` that has any is then stored a second
/// time, whole, by Boost's own binary archive. Only such types pay for that, in time or in compilation.
template <class Root, class Stream>
class Archive {
    static constexpr bool saving = std::is_same_v<Stream, Bytes>;

public:
    using is_saving = boost::mpl::bool_<saving>;
    using is_loading = boost::mpl::bool_<!saving>;

    static void transfer(Stream& stream, Root& root) {
        Archive archive(stream);
        archive.visit(root);
        if (archive.with_tracking_ != nullptr) archive.with_tracking_(stream, root);
    }

    template <class T>
    Archive& operator&(const T& value) {
        visit(const_cast<T&>(value));
        return *this;
    }
    template <class T>
    Archive& operator<<(const T& value) {
        return *this & value;
    }
    template <class T>
    Archive& operator>>(const T& value) {
        return *this & value;
    }

    void save_binary(const void* data, std::size_t size) { block(const_cast<void*>(data), size); }
    void load_binary(void* data, std::size_t size) { block(data, size); }
    static boost::serialization::library_version_type get_library_version() {
        return boost::serialization::library_version_type(18);
    }
    template <class T>
    void register_type(const T* /*type*/ = nullptr) {}
    void reset_object_address(const void* /*now*/, const void* /*before*/) {}

private:
    explicit Archive(Stream& stream) : stream_(stream) {}

    void block(void* data, std::size_t size) {
        if constexpr (saving) {
            stream_.append({static_cast<const std::byte*>(data), size});
        } else {
            stream_.read(data, size);
        }
    }

    template <class T>
    void visit(T& value) {
        namespace serialization = boost::serialization;
        if constexpr (is_instance_of<T, serialization::nvp>) {
            *this& value.value();
        } else if constexpr (is_block<T>()) {
            std::uint64_t size = value.size();
            block(&size, sizeof size);
            if constexpr (!saving) value.resize(size);
            plain_values(value.data(), size);
        } else if constexpr (is_instance_of<T, std::unordered_map> || is_instance_of<T, std::unordered_set>) {
            visit_unordered(value);
        } else if constexpr (std::is_array_v<T>) {
            for (auto& element : value) *this& element;
        } else if constexpr (std::is_pointer_v<T> || is_instance_of<T, std::shared_ptr> ||
                             is_instance_of<T, std::weak_ptr>) {
            if constexpr (!saving) value = T{};
            with_tracking_ = &transfer_with_tracking<Root>;
        } else if constexpr (HasSerialize<T>) {
            serialization::serialize_adl(*this, value, serialization::version<T>::value);
        } else if constexpr (serialization::implementation_level<T>::value == serialization::primitive_type) {
            block(&value, sizeof value);
        } else {
            require_storable<T>();
            if constexpr (Plain<T> && !std::is_empty_v<T>) plain_values(&value, 1);
        }
    }

    template <class T>
    void plain_values(T* values, std::size_t count) {
        if constexpr (saving && std::is_class_v<T>) {
            for (const T& value : std::span(values, count))
                copy_canonically(stream_.extend(sizeof value), value);
        } else {
            block(values, count * sizeof(T));
        }
    }

    /// With the same buckets, inserting in reverse restores the order of iteration, on which a model may
    /// depend.
    template <class T>
    void visit_unordered(T& container) {
        std::uint64_t size = container.size();
        std::uint64_t buckets = container.bucket_count();
        float load_factor = container.max_load_factor();
        *this& size& buckets& load_factor;
        if constexpr (saving) {
            for (const auto& element : container) *this& element;
        } else {
            std::vector<typename T::value_type> elements(size);
            for (const auto& element : elements) *this& element;
            T loaded;
            loaded.max_load_factor(load_factor);
            if (buckets > 1) loaded.rehash(buckets);
            for (; !elements.empty(); elements.pop_back()) loaded.insert(std::move(elements.back()));
            container.swap(loaded);
        }
    }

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

    Stream& stream_;
    void (*with_tracking_)(Stream&, Root&) = nullptr;
};

template <class T>
void save(Bytes& out, const T& value) {
    require_storable<T>();
    if constexpr (Plain<T>) {
        if constexpr (!std::is_empty_v<T>) copy_canonically(out.extend(sizeof value), value);
    } else if constexpr (Storable<T>) {
        Archive<T, Bytes>::transfer(out, const_cast<T&>(value));
    }
}

template <class T>
void load(ByteReader& in, T& value) {
    if constexpr (Plain<T>) {
        if constexpr (!std::is_empty_v<T>) in.read(&value, sizeof value);
    } else if constexpr (Storable<T>) {
        Archive<T, ByteReader>::transfer(in, value);
    }
}

template <class T>
T load(ByteReader& in) {
    require_storable<T>();
    if constexpr (Plain<T> && !std::is_empty_v<T>) {
        std::array<std::byte, sizeof(T)> bytes;
        in.read(&bytes, sizeof bytes);
        return std::bit_cast<T>(bytes);
    } else {
        T value{};
        load(in, value);
        return value;
    }
}

}  // namespace lazywarp::detail
