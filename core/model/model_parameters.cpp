// The functions of `Model` that declare parameters and files.

#include <algorithm>
#include <lazywarp/model.hpp>
#include <utility>

#include "core/model/blueprint.hpp"
#include "core/model/parameter_source.hpp"

namespace lazywarp {

using FileWord = detail::ParameterSource::FileWord;

template <class T>
T Model::number(const std::string& name, T fallback, const std::string& help, T min, T max) {
    return parameters_.number(name, fallback, help, min, max);
}
template double Model::number(const std::string&, double, const std::string&, double, double);
template std::int64_t Model::number(const std::string&, std::int64_t, const std::string&, std::int64_t,
                                    std::int64_t);
template std::uint64_t Model::number(const std::string&, std::uint64_t, const std::string&, std::uint64_t,
                                     std::uint64_t);

std::string Model::parameter(const std::string& name, const std::string& fallback, const std::string& help) {
    return parameters_.text(name, fallback, help);
}

std::string Model::choice(const std::string& name, const std::vector<std::string>& values,
                          const std::string& help) {
    return values[parameters_.choice(name, values, help)];
}

bool Model::flag(const std::string& name, const std::string& help) { return parameters_.flag(name, help); }

bool Model::is_given(const std::string& name) const { return parameters_.is_given(name); }

std::vector<std::string> Model::undeclared_parameters() const { return parameters_.undeclared(); }

InputFile Model::input_file(const std::string& name, const std::string& help, std::size_t most_bytes) {
    return *parameters_.input_file(name, help, FileWord::argument,
                                   std::min(most_bytes, InputFile::most_bytes));
}

std::optional<InputFile> Model::optional_input_file(const std::string& name, const std::string& help) {
    return parameters_.input_file(name, help, FileWord::optional_argument, InputFile::most_bytes);
}

std::optional<InputFile> Model::file_parameter(const std::string& name, const std::string& help) {
    return parameters_.input_file(name, help, FileWord::option, InputFile::most_bytes);
}

InputFile Model::read_file(const std::string& name, const std::string& path) {
    return parameters_.read_file(name, path, InputFile::most_bytes);
}

void Model::warn(const std::string& text) { parameters_.warn(text); }

OutputFile Model::output_file(const std::string& name, const std::string& help) {
    return output_file(name, help, "");
}

OutputFile Model::output_file(const std::string& name, const std::string& help, const std::string& fallback) {
    const std::string given = parameters_.output_path(name, help);
    const bool is_fallback = given.empty();
    const std::string path = is_fallback ? fallback : given;
    OutputFile file;
    if (path.empty()) return file;
    blueprint_.outputs.push_back({.path = path, .heading = "", .is_fallback = is_fallback});
    file.number_ = static_cast<std::uint32_t>(blueprint_.outputs.size());
    return file;
}

void Model::set_heading(OutputFile file, std::string text) {
    if (file) blueprint_.outputs.at(file.number_ - 1).heading = std::move(text);
}

}  // namespace lazywarp
