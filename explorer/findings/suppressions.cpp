#include "explorer/findings/suppressions.hpp"

#include <algorithm>
#include <filesystem>

#include "core/base/error.hpp"
#include "core/base/text.hpp"

namespace rouse::explorer {
namespace {

using core::CallStack;
using core::StackFrame;

std::vector<std::string> suppression_types() {
  std::vector<std::string> types{"race",   "race_top", "mutex",
                                 "thread", "signal",   "called_from_lib"};
  for (std::size_t i = 0; i < verdict_names.size(); ++i) {
    if (is_bug(static_cast<Verdict>(i))) types.emplace_back(verdict_names[i]);
  }
  return types;
}

/// rouse reports no leaked thread, so `thread` applies to nothing.
bool applies_to(const std::string& type, const core::Result& bug) {
  const bool is_race = bug.verdict == Verdict::data_race || bug.verdict == Verdict::use_after_free;
  const bool is_mutex =
      bug.verdict == Verdict::misuse || bug.diagnosis == core::ReasonKind::self_deadlock;
  if (type == "race" || type == "race_top") return is_race;
  if (type == "mutex") return is_mutex;
  if (type == "called_from_lib") return is_race || is_mutex;
  if (type == "signal") return bug.diagnosis == core::ReasonKind::lock_in_handler;
  return type == to_string(bug.verdict);
}

/// The names that an entry of this type is matched against.
std::vector<std::string> names_for(const std::string& type, const core::Result& bug) {
  std::vector<std::string> names;
  const auto add_file = [&](const std::string& file) {
    if (file.empty()) return;
    names.push_back(file);
    names.push_back((std::filesystem::path(bug.origin.directory) / file).lexically_normal());
  };
  if (type == to_string(bug.verdict) && type != "deadlock") {
    names = {bug.scenario, bug.trace ? bug.trace->variable : ""};
    add_file(bug.location.file);
  }
  if (!bug.trace) return names;
  if (type == "race" || type == "data-race") names.push_back(bug.trace->mark.global);
  for (const CallStack& stack : bug.trace->stacks) {
    if (stack.role == CallStack::Role::allocation || stack.role == CallStack::Role::spawn) continue;
    for (const StackFrame& frame : stack.frames) {
      names.push_back(frame.module);
      if (type == "called_from_lib") {
        if (frame.module.empty()) continue;
        break;
      }
      names.push_back(frame.function);
      add_file(frame.location.file);
      if (type == "race_top") break;
    }
  }
  return names;
}

}  // namespace

bool matches_pattern(std::string_view pattern, std::string_view name) {
  if (name.empty()) return false;
  bool is_anchored = pattern.starts_with('^');
  if (is_anchored) pattern.remove_prefix(1);
  const bool must_end = pattern.find('$') != std::string_view::npos;
  pattern = pattern.substr(0, pattern.find('$'));
  for (std::size_t star = 0; (star = pattern.find('*')) != std::string_view::npos;) {
    const std::size_t at = name.find(pattern.substr(0, star));
    if (at == std::string_view::npos || (is_anchored && at != 0)) return false;
    name.remove_prefix(at + star);
    pattern.remove_prefix(star + 1);
    is_anchored = false;
  }
  if (is_anchored) return must_end ? name == pattern : name.starts_with(pattern);
  return must_end ? name.ends_with(pattern) : name.find(pattern) != std::string_view::npos;
}

void Suppressions::read(const std::string& file, const std::string& text) {
  constexpr std::size_t longest_quote = 40;
  const std::vector<std::string> types = suppression_types();
  std::size_t number = 0;
  for (const std::string& whole : core::lines_of(text)) {
    const std::string place = file + ":" + std::to_string(++number) + ": ";
    const std::string line(core::trimmed(whole));
    if (line.empty() || line.starts_with('#')) continue;
    const std::size_t colon = line.find(':');
    if (colon == std::string::npos)
      throw core::Error(place + "an entry is TYPE:PATTERN, as in race:my_function");
    const std::string type = line.substr(0, colon);
    if (std::ranges::count(types, type) == 0) {
      const std::string hint = core::suggestion(type, types);
      throw core::Error(place + "'" + type.substr(0, longest_quote) +
                        "' is no type of suppression" +
                        (hint.empty() ? "; they are " + core::in_prose(types) : hint));
    }
    entries_.push_back({type, line.substr(colon + 1), place + line});
  }
}

std::vector<std::string> Suppressions::all() const {
  std::vector<std::string> shown;
  shown.reserve(entries_.size());
  for (const Entry& entry : entries_) shown.push_back(entry.shown);
  return shown;
}

std::set<std::string> Suppressions::matching(const core::Result& bug) const {
  std::set<std::string> shown;
  for (const Entry& entry : entries_) {
    const auto matches = [&](const std::string& name) {
      return matches_pattern(entry.pattern, name);
    };
    if (applies_to(entry.type, bug) && std::ranges::any_of(names_for(entry.type, bug), matches))
      shown.insert(entry.shown);
  }
  return shown;
}

}  // namespace rouse::explorer
