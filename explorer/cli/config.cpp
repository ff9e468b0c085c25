#include "explorer/cli/config.hpp"

#include <fmt/format.h>

#define TOML_ENABLE_FORMATTERS 0
#include <toml++/toml.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "core/base/error.hpp"
#include "explorer/toolchain/files.hpp"

namespace rouse::cli {
namespace {

constexpr std::size_t largest_config = std::size_t{1} << 20U;

std::string text_of(const toml::node& value, const ConfigEntry& entry) {
  if (const auto* text = value.as_string()) return text->get();
  if (const auto* number = value.as_integer()) return std::to_string(number->get());
  if (const auto* number = value.as_floating_point()) return fmt::format("{}", number->get());
  if (const auto* flag = value.as_boolean()) return flag->get() ? "on" : "off";
  throw core::Error(entry.place + ": " + entry.key +
                    " takes a string, a number, true or false, or a list of those");
}

bool names_a_file(const std::string& key, const std::string& value) {
  static const std::set<std::string> keys{"target",   "baseline", "suppressions",
                                          "output",   "stdin",    "with",
                                          "observer", "client",   "expect-output"};
  return keys.contains(key) && value != "-" && !value.empty();
}

std::vector<ConfigEntry> entries_of(const toml::table& table, const std::string& file) {
  std::multimap<toml::source_index, ConfigEntry> by_line;
  for (const auto& [key, node] : table) {
    const toml::source_index line = key.source().begin.line;
    ConfigEntry entry{std::string(key.str()), {}, fmt::format("{}:{}", file, line)};
    if (const toml::array* list = node.as_array()) {
      for (const toml::node& item : *list) entry.values.push_back(text_of(item, entry));
    } else {
      entry.values.push_back(text_of(node, entry));
    }
    for (std::string& value : entry.values) {
      if (names_a_file(entry.key, value)) value = std::filesystem::path(file).parent_path() / value;
      // A word with no dot or slash would be taken for a name in the catalogue.
      if (std::error_code ignored; entry.key == "target" &&
                                   value.find_first_of("./") == std::string::npos &&
                                   std::filesystem::exists(value, ignored))
        value.insert(0, "./");
    }
    by_line.emplace(line, std::move(entry));
  }
  std::vector<ConfigEntry> entries;
  entries.reserve(by_line.size());
  for (auto& [line, entry] : by_line) entries.push_back(std::move(entry));
  return entries;
}

ConfigCase case_of(toml::node& node, const std::string& file, const Config& earlier) {
  const std::string place = fmt::format("{}:{}: ", file, node.source().begin.line);
  toml::table& table = *node.as_table();
  const std::string name = table["name"].value_or("");
  const double points = table["points"].value_or(-1.0);
  if (name.empty()) throw core::Error(place + "a case needs a name");
  if (std::ranges::count(earlier.cases, name, &ConfigCase::name) > 0)
    throw core::Error(place + "a second case is called '" + name + "'");
  if (!std::isfinite(points) || points < 0)
    throw core::Error(place + "a case needs points, as a number that is not below 0");
  table.erase("name");
  table.erase("points");
  return {name, points, entries_of(table, file)};
}

}  // namespace

Config read_config(const std::string& file) {
  const std::string text = toolchain::read_text_file(file);
  if (text.size() > largest_config) throw core::Error(file + " is larger than 1 MiB");
  toml::table table;
  try {
    table = toml::parse(text);
  } catch (const toml::parse_error& error) {
    throw core::Error(
        fmt::format("{}:{}: {}", file, error.source().begin.line, error.description()));
  }
  Config config;
  if (table["case"].is_array_of_tables()) {
    for (toml::node& node : *table["case"].as_array())
      config.cases.push_back(case_of(node, file, config));
    table.erase("case");
  } else if (const toml::node* other = table.get("case")) {
    throw core::Error(
        fmt::format("{}:{}: each case begins with [[case]]", file, other->source().begin.line));
  }
  config.entries = entries_of(table, file);
  return config;
}

}  // namespace rouse::cli
