#include "core/image/lasting_sites.hpp"

#include <algorithm>
#include <map>

#include "core/base/text.hpp"

namespace rouse::core {
namespace {

/// A line with no comment and no blanks.
std::string code_of_line(Symbols& symbols, const std::string& file, int line) {
  const std::string text = symbols.source_line(file, line);
  const bool ends_a_comment = text.ends_with("*/") && text.find("/*") == std::string::npos;
  if (text.starts_with('#') || ends_a_comment) return "";
  return join(words(text.substr(0, std::min(text.find("//"), text.find("/*")))), "");
}

/// The lines of the statement that holds this one, however a formatter has wrapped it.
std::string statement_at(Symbols& symbols, const std::string& file, int line) {
  constexpr int most_lines = 6;
  const auto goes_on = [&](int at) {
    const std::string code = code_of_line(symbols, file, at);
    return !code.empty() && std::string_view(";{}:").find(code.back()) == std::string_view::npos;
  };
  int first = line;
  while (line - first < most_lines && goes_on(first - 1)) --first;
  std::string statement = code_of_line(symbols, file, first);
  for (int at = first; at - line < most_lines && (at < line || goes_on(at)); ++at)
    statement += code_of_line(symbols, file, at + 1);
  return statement;
}

std::string site_of(Symbols& symbols, const StackFrame& frame) {
  const auto& [file, line, source] = frame.location;
  const std::string own = code_of_line(symbols, file, line);
  int rank = 0;
  for (int at = frame.first_line; at > 0 && at < line; ++at)
    rank += code_of_line(symbols, file, at) == own ? 1 : 0;
  return short_name(frame.function) + " " + file.substr(file.rfind('/') + 1) + " " +
         (source.empty() ? std::to_string(line) : statement_at(symbols, file, line)) +
         (rank > 0 && !source.empty() ? " " + std::to_string(rank) : "");
}

}  // namespace

std::string lasting_site(Symbols& symbols, const Backtrace& backtrace, bool has_caller) {
  std::vector<Address> code;
  for (const Frame& frame : backtrace) code.push_back(frame.code);
  // A search asks again in each run that meets a known bug. Images stay loaded.
  static std::map<std::pair<std::vector<Address>, bool>, std::string> known;
  const auto [entry, is_new] = known.try_emplace({code, has_caller});
  std::string& site = entry->second;
  if (!is_new) return site;
  const std::vector<StackFrame> all = symbols.frames_of(code);
  std::vector<StackFrame> users;
  std::ranges::copy_if(all, std::back_inserter(users), &StackFrame::is_users);
  const std::vector<StackFrame> frames = frames_that_matter(users);
  if (frames.empty()) return site = symbols.library_function(backtrace);
  for (const StackFrame& frame : frames)
    site += (site.empty() ? "" : " by ") + site_of(symbols, frame);
  if (has_caller && frames.size() < users.size())
    site += " from " + short_name(users[frames.size()].function);
  return site;
}

}  // namespace rouse::core
