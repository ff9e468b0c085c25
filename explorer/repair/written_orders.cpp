#include "explorer/repair/written_orders.hpp"

#include <algorithm>
#include <map>
#include <optional>
#include <utility>

#include "core/base/text.hpp"

namespace rouse::repair {
namespace {

constexpr std::string_view builtin_prefix = "__ATOMIC_";

const std::map<std::string, Order>& orders_by_name() {
  static const std::map<std::string, Order> orders{{"relaxed", relaxed}, {"consume", acquire},
                                                   {"acquire", acquire}, {"release", release},
                                                   {"acq_rel", acq_rel}, {"seq_cst", seq_cst}};
  return orders;
}

std::string in_case(std::string text, bool is_upper) {
  for (char& letter : text)
    letter = static_cast<char>(is_upper ? std::toupper(letter) : std::tolower(letter));
  return text;
}

/// The tokens of a file, those of its macros too.
core::Tokens with_directives(std::string text) {
  std::replace(text.begin(), text.end(), '#', '@');
  return core::Tokens(text, false);
}

struct Spelling {
  std::size_t first;
  Order order;
  std::string prefix;
};

/// The order whose name ends with this token.
std::optional<Spelling> spelling_at(const core::Tokens& tokens, std::size_t at) {
  std::size_t first = at;
  std::string text = tokens[at].text;
  for (; tokens[first - 1].text == "::" && tokens[first - 2].is_name(); first -= 2)
    text.insert(0, tokens[first - 2].text + "::");
  for (const auto& [name, order] : orders_by_name()) {
    if (text.ends_with("memory_order_" + name) || text.ends_with("memory_order::" + name) ||
        text == std::string(builtin_prefix) + in_case(name, true))
      return Spelling{first, order, text.substr(0, text.size() - name.size())};
  }
  return std::nullopt;
}

/// The name that a definition gives to this order, or nothing.
std::string alias_of(const core::Tokens& tokens, const Spelling& spelling, std::size_t last) {
  if (tokens[spelling.first - 2].text == "define") return tokens[spelling.first - 1].text;
  const bool is_constant = tokens[spelling.first - 1].text == "=" &&
                           (tokens[last + 1].text == ";" || tokens[last + 2].is_name()) &&
                           tokens[last + 1].is_one_of({";", ","});
  return is_constant ? tokens[spelling.first - 2].text : "";
}

/// Works out from the call around the token what the order is for.
void classify(WrittenOrder& written, const core::Tokens& tokens, std::size_t first,
              bool follows_an_order) {
  std::size_t open = first;
  while (open > 0 && !tokens[--open].is_one_of({"(", ";"}))
    open = std::min(open, tokens.partner(open));
  const std::string function = in_case(tokens[open - 1].text, false);
  const auto has = [&](const char* part) { return function.find(part) != std::string::npos; };
  written.operation = has("fence")                                       ? "fence"
                      : has("compare_exchange") && follows_an_order      ? "failed compare-exchange"
                      : has("compare_exchange")                          ? "compare-exchange"
                      : has("load") || has("wait") || function == "test" ? "load"
                      : has("store") || has("clear")                     ? "store"
                                                                         : "operation";
  if (written.operation == "load" || written.operation.starts_with("failed"))
    written.usable = acquire;
  if (written.operation == "store") written.usable = release;
}

}  // namespace

std::string name_of(Order order) {
  for (const auto& [name, each] : orders_by_name()) {
    if (each == order) return name;
  }
  return "";
}

std::string WrittenOrder::spelled(Order other) const {
  if (!is_signal_fence) return prefix + in_case(name_of(other), prefix == builtin_prefix);
  std::string name = file->text.substr(offset, length);
  core::replace_all(name, "signal", "thread");
  return name;
}

std::string WrittenOrder::fence(Order other) const {
  const std::string start = prefix == builtin_prefix      ? "__"
                            : prefix.starts_with("std::") ? "std::"
                                                          : "";
  return start + "atomic_thread_fence(" + spelled(other) + ");";
}

std::vector<WrittenOrder> weak_orders_in(const std::vector<const Outline*>& files) {
  std::map<std::string, Spelling> aliases;
  for (const Outline* file : files) {
    const core::Tokens tokens = with_directives(file->text);
    for (std::size_t at = 0; at < tokens.size(); ++at) {
      const std::optional<Spelling> spelling = spelling_at(tokens, at);
      if (const std::string alias = spelling ? alias_of(tokens, *spelling, at) : ""; !alias.empty())
        aliases.emplace(alias, *spelling);
    }
  }
  std::vector<WrittenOrder> found;
  for (const Outline* file : files) {
    const core::Tokens tokens = with_directives(file->text);
    std::size_t last_order = 0;
    for (std::size_t at = 0; at < tokens.size(); ++at) {
      const core::Token& token = tokens[at];
      if (token.text.ends_with("atomic_signal_fence")) {
        found.push_back(
            {file, token.offset, token.text.size(), token.line, relaxed, "", "fence", 0, true});
      }
      std::optional<Spelling> spelling = spelling_at(tokens, at);
      if (spelling && !alias_of(tokens, *spelling, at).empty()) continue;
      if (aliases.contains(token.text) && tokens[at - 1].is_one_of({"(", ","}) &&
          tokens[at + 1].is_one_of({")", ","}))
        (spelling = aliases.at(token.text))->first = at;
      if (!spelling) continue;
      const bool follows_an_order = std::exchange(last_order, at) + 2 == spelling->first;
      if (spelling->order == seq_cst) continue;
      const std::size_t offset = tokens[spelling->first].offset;
      found.push_back({file, offset, token.offset + token.text.size() - offset, token.line,
                       spelling->order, spelling->prefix, ""});
      classify(found.back(), tokens, spelling->first, follows_an_order);
    }
  }
  return found;
}

}  // namespace rouse::repair
