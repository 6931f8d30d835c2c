#include "models/fabric/input/settings.hpp"

#include <fmt/format.h>

#include "models/fabric/input/lines.hpp"

namespace lazywarp::fabric {
namespace {

/// RATE_AI is --rate-ai.
std::string parameter_for(std::string key) {
    for (char& letter : key)
        letter = letter == '_' ? '-' : static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
    return key;
}

SettingsFile::Entry entry_of(const LineReader& line, std::size_t first_word) {
    SettingsFile::Entry entry{.words = {}, .text = std::string(line.from(first_word))};
    for (std::size_t index = first_word; index < line.size(); ++index) entry.words.emplace_back(line[index]);
    return entry;
}

}  // namespace

SettingsFile::SettingsFile(Model& model, std::optional<InputFile> file)
    : model_(model), file_(std::move(file)) {
    if (file_) read_lines();
    if (entries_.contains("CC_MODE")) add_defaults_of_ns3();
}

void SettingsFile::read_lines() {
    for (LineReader line(*file_); line.next();) {
        const std::string key(line[0]);
        if (is_number(key)) line.reject(fmt::format("expected a key such as CC_MODE, not '{}'", key));
        if (line.size() == 1) {
            file_->warn(line.line(), fmt::format("{} has no value, and is ignored", key));
            continue;
        }
        if (const auto earlier = entries_.find(key); earlier != entries_.end())
            file_->warn(line.line(), fmt::format("{} replaces that of line {}", key, earlier->second.line));
        entries_[key] = entry_of(line, 1);
        entries_[key].line = line.line();
    }
    if (entries_.empty()) file_->warn(1, "there is no setting in this file, so the defaults hold");
}

// A file that chooses its scheme by number was written for ns-3, and must mean here what it means there.
void SettingsFile::add_defaults_of_ns3() {
    const std::map<std::string, std::string> defaults{{"ALPHA_RESUME_INTERVAL", "55"},
                                                      {"BUFFER_SIZE", "16"},
                                                      {"DCTCP_RATE_AI", "1000Mb/s"},
                                                      {"FAST_RECOVERY_TIMES", "5"},
                                                      {"HAS_WIN", "1"},
                                                      {"INT_MULTI", "1"},
                                                      {"MIN_RATE", "100Mb/s"},
                                                      {"MI_THRESH", "5"},
                                                      {"MULTI_RATE", "1"},
                                                      {"VAR_WIN", "0"}};
    for (const auto& [key, word] : defaults) entries_.try_emplace(key, Entry{{word}, word});
}

void SettingsFile::describe_network(double host_rate, std::size_t most_hops) {
    host_rate_ = host_rate;
    most_hops_ = most_hops;
}

const SettingsFile::Entry* SettingsFile::find(const std::string& key) {
    const auto found = entries_.find(key);
    if (found == entries_.end()) return nullptr;
    found->second.is_known = true;
    if (is_in_effect_) found->second.has_effect = true;
    return &found->second;
}

const SettingsFile::Entry* SettingsFile::find(const std::string& key, const std::string& help) {
    if (!declared_.insert(key).second) return find(key);
    const std::string name = parameter_for(key);
    const InputFile given{name, model_.parameter(name, "", help)};
    if (model_.is_given(name)) {
        LineReader line(given);
        if (!line.next()) throw UsageError(fmt::format("--{} needs a value", name));
        entries_[key] = entry_of(line, 0);
        entries_[key].is_parameter = true;
    }
    return find(key);
}

template <class Parser>
double SettingsFile::single(const std::string& key, double fallback, const std::string& help, Parser parse) {
    double value = fallback;
    read(key, find(key, help), [&](const Entry& entry) { value = parse(entry.text); });
    return value;
}

double SettingsFile::number(const std::string& key, double fallback, const std::string& help, double min,
                            double max) {
    return single(key, fallback, help,
                  [&](const std::string& word) { return number_in(word, key, min, max); });
}

std::uint64_t SettingsFile::whole(const std::string& key, std::uint64_t fallback, const std::string& help,
                                  std::uint64_t min, std::uint64_t max) {
    std::uint64_t value = fallback;
    read(key, find(key, help), [&](const Entry& entry) { value = whole_in(entry.text, key, min, max); });
    return value;
}

bool SettingsFile::flag(const std::string& key, bool fallback, const std::string& help) {
    return whole(key, fallback ? 1 : 0, help + " (0 or 1)", 0, 1) == 1;
}

double SettingsFile::rate(const std::string& key, double fallback, const std::string& help) {
    return single(key, fallback, help + " (a rate, such as 50Mbps)", [&](const std::string& word) {
        const double gbps = rate_in(word, key);
        // Whoever writes so small a number without a unit has most likely meant Gb/s or Mb/s.
        constexpr double one_mbps = 1e-3;
        if (is_number(word) && gbps > 0 && gbps < one_mbps)
            warn(key, fmt::format("{0} has no unit, so it is in bits for each second; write {0}Gbps or "
                                  "{0}Mbps if you mean those",
                                  word));
        return gbps;
    });
}

Time SettingsFile::duration(const std::string& key, Time fallback, const std::string& help) {
    return single(key, fallback, help + " (a time, such as 5us)", [&](const std::string& word) {
        const Time time = time_in(word, key, microsecond);
        if (time < 1) throw BadValue(fmt::format("{} must be at least 1ns, not {}", key, word));
        return time;
    });
}

std::string SettingsFile::path(const std::string& key) {
    const Entry* entry = find(key);
    return entry != nullptr ? entry->text : "";
}

std::optional<InputFile> SettingsFile::read_file(const std::string& key) {
    const std::string named = path(key);
    if (named.empty()) return std::nullopt;
    try {
        return model_.read_file(key, named);
    } catch (const UsageError& error) {
        reject(key, fmt::format("{} (the path of {} starts from the working directory)", error.what(), key));
    }
}

void SettingsFile::reject(const std::string& key, const std::string& reason) const {
    if (const std::size_t line = entries_.at(key).line; line > 0) file_->reject(line, reason);
    throw UsageError(fmt::format("--{}: {}", parameter_for(key), reason));
}

void SettingsFile::warn(const std::string& key, const std::string& doubt) const {
    const Entry& entry = entries_.at(key);
    if (entry.line > 0) file_->warn(entry.line, doubt);
    if (entry.is_parameter) model_.warn(fmt::format("--{}: {}", parameter_for(key), doubt));
}

void SettingsFile::declare_keys_of(const Scheme& scheme) {
    is_in_effect_ = false;
    scheme.configure(*this);
    is_in_effect_ = true;
}

// A file has the keys of all schemes, so only a parameter of another scheme is worth a word.
void SettingsFile::warn_of_unused() const {
    for (const auto& [key, entry] : entries_) {
        if (!entry.is_known) warn(key, fmt::format("the key {} is unknown, and is ignored", key));
        if (entry.is_parameter && !entry.has_effect) warn(key, "the chosen scheme has no use for it");
    }
}

}  // namespace lazywarp::fabric
