#include "explorer/cli/config.hpp"

#include <fmt/format.h>

#define TOML_ENABLE_FORMATTERS 0
#include <toml++/toml.h>

#include <algorithm>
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
  static const std::set<std::string> keys{"target", "baseline", "suppressions",
                                          "output", "stdin",    "with"};
  return keys.contains(key) && value != "-" && !value.empty();
}

}  // namespace

std::vector<ConfigEntry> read_config(const std::string& file) {
  const std::string text = toolchain::read_text_file(file);
  if (text.size() > largest_config) throw core::Error(file + " is larger than 1 MiB");
  toml::table table;
  try {
    table = toml::parse(text);
  } catch (const toml::parse_error& error) {
    throw core::Error(
        fmt::format("{}:{}: {}", file, error.source().begin.line, error.description()));
  }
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

}  // namespace rouse::cli
