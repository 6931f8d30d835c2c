#include <boost/core/demangle.hpp>
#include <lazywarp/detail/kind.hpp>
#include <vector>

namespace lazywarp::detail {
namespace {

std::vector<const std::type_info*>& registered_types() {
    static std::vector<const std::type_info*> types;
    return types;
}

}  // namespace

Kind register_kind(const std::type_info& type) {
    if (kind_count() == Event::spilled_bit)
        throw std::length_error("a program can have at most 32768 model types");
    registered_types().push_back(&type);
    return static_cast<Kind>(kind_count() - 1);
}

std::size_t kind_count() { return registered_types().size(); }

std::string kind_name(Kind kind) { return type_name(*registered_types().at(kind)); }

std::string type_name(const std::type_info& type) {
    if (type == typeid(std::string)) return "std::string";
    constexpr std::string_view noise = "(anonymous namespace)::";
    std::string name = boost::core::demangle(type.name());
    for (auto at = name.find(noise); at != std::string::npos; at = name.find(noise))
        name.erase(at, noise.size());
    return name;
}

}  // namespace lazywarp::detail
