#pragma once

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
#include <lazywarp/detail/archive_base.hpp>
#include <lazywarp/detail/more_types.hpp>
#include <lazywarp/detail/stored_type.hpp>
#include <memory>
#include <sstream>

namespace lazywarp::detail {

template <class T>
struct Versioned {
    static inline const bool is_enrolled =
        (current_versions().versions[type_name(typeid(T))] = boost::serialization::version<T>::value, true);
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
    /// `stored` is for bytes that another program has written.
    static void transfer(Stream& stream, Root& root, const StoredVersions* stored = nullptr) {
        if (with_tracking_ != nullptr && (stored == nullptr || !stored->is_format_1))
            return with_tracking_(stream, root);
        Archive archive(stream, stored);
        archive.visit(root);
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

    /// Keeps bytes that were written for other members from asking for all memory. Elements may be empty.
    void check_count([[maybe_unused]] std::uint64_t count) const {
        if constexpr (!saving) {
            if (stored_ != nullptr && count > stream_.rest().size() + (1U << 16))
                throw std::runtime_error("stored data ends too early");
        }
    }

    template <class T>
    unsigned version_of() const {
        constexpr unsigned current = boost::serialization::version<T>::value;
        if constexpr (current > 0) {
            static_cast<void>(Versioned<T>::is_enrolled);
            if (stored_ != nullptr) return stored_->version_of(typeid(T), current);
        }
        return current;
    }

    template <class T>
    void visit(T& value) {
        namespace serialization = boost::serialization;
        if constexpr (is_instance_of<T, serialization::nvp>) {
            *this << value.value();
        } else if constexpr (is_block<T>()) {
            std::uint64_t size = value.size();
            block(&size, sizeof size);
            check_count(size);
            if constexpr (!saving) value.resize(size);
            plain_values(value.data(), size);
        } else if constexpr (is_instance_of<T, std::unordered_map> || is_instance_of<T, std::unordered_set>) {
            visit_unordered(value);
        } else if constexpr (std::is_array_v<T>) {
            for (auto& element : value) *this << element;
        } else if constexpr (std::is_pointer_v<T> || is_instance_of<T, std::shared_ptr> ||
                             is_instance_of<T, std::weak_ptr>) {
            if constexpr (!saving) value = T{};
            has_met_pointer_ = Tracking<Root>::is_enrolled;
        } else if constexpr (HasSerialize<T>) {
            serialization::serialize_adl(*this, value, version_of<T>());
        } else if constexpr (serialization::implementation_level<T>::value == serialization::primitive_type) {
            block(&value, sizeof value);
            if constexpr (std::is_same_v<T, serialization::collection_size_type>)
                check_count(std::as_const(value));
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
        transfer_each(*this, size, buckets, load_factor);
        check_count(size);
        check_count(buckets / 1024);
        if constexpr (saving) {
            for (const auto& element : container) *this << element;
        } else {
            std::vector<typename T::value_type> elements(size);
            for (const auto& element : elements) *this << element;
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

    static inline void (*with_tracking_)(Stream&, Root&) = nullptr;

    /// Compiling a visit to a pointer sets `with_tracking_` before `main` starts.
    template <class T>
    struct Tracking {
        static inline const bool is_enrolled = (with_tracking_ = &transfer_with_tracking<T>, true);
    };

    Stream& stream_;
    const StoredVersions* stored_;
    bool has_met_pointer_ = false;  // format 1 passes over pointers, and then has the whole root again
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
void load(ByteReader& in, T& value, const StoredVersions* stored = nullptr) {
    if constexpr (Plain<T>) {
        if constexpr (!std::is_empty_v<T>) in.read(&value, sizeof value);
    } else if constexpr (Storable<T>) {
        Archive<T, ByteReader>::transfer(in, value, stored);
    }
}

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

/// Makes a type known to checkpoints. An object is loaded in place, and so is not `recoded`.
template <class T, bool recoded = true>
bool enrol_stored_type() {
    StoredType& type = stored_types()[find_kind<T>()];
    type.shape = {std::is_empty_v<T> ? 0 : sizeof(T), boost::serialization::version<T>::value, 0, Plain<T>};
    if constexpr (requires { T::lw_last_wait; })
        type.shape.waits = int{T::lw_last_wait} - int{T::lw_first_wait} - 1;
    if constexpr (recoded) {
        type.recode = [](ByteReader& in, const StoredVersions& versions, Bytes& out) {
            save(out, load<T>(in, &versions));
        };
    }
    return true;
}

template <class T, bool recoded = true>
inline const bool is_stored_type = enrol_stored_type<T, recoded>();

}  // namespace lazywarp::detail
