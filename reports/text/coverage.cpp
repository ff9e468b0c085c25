#include "reports/text/coverage.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "core/base/text.hpp"

namespace rouse::reports {
namespace {

/// As in "queue.c:12-20, 31; pool.c:7". A range may span lines that do not synchronise, but none
/// of another reach.
std::string ranges_text(const core::Coverage& coverage, const std::vector<core::Location>& wanted) {
  using Reach = core::Coverage::Reach;
  constexpr std::size_t most_ranges = 8;
  const std::vector<core::Location> all = coverage.lines(Reach::never_ran, Reach::concurrent);
  std::string text;
  auto next = wanted.begin();
  for (std::size_t ranges = 0; next != wanted.end() && ranges < most_ranges; ++ranges) {
    const auto first = next;
    for (auto line = std::ranges::find(all, *first);
         next != wanted.end() && *next == *line && next->file == first->file; ++line)
      ++next;
    const bool begins_file = ranges == 0 || first[-1].file != first->file;
    if (ranges > 0) text += begins_file ? "; " : ", ";
    if (begins_file) text += printable(first->file) + ":";
    text += std::to_string(first->line);
    if (next - first > 1) text += "-" + std::to_string(next[-1].line);
  }
  if (next != wanted.end())
    text += fmt::format(", and {} more in the JSON report", wanted.end() - next);
  return text;
}

}  // namespace

std::string coverage_text(const core::Result& result, Style style) {
  if (!result.coverage ||
      (result.verdict != Verdict::no_bug_found && result.verdict != Verdict::incomplete))
    return "";
  const core::Coverage& coverage = *result.coverage;
  const std::size_t ran = coverage.ran().size();
  const std::vector<core::Location> never_ran = coverage.never_ran();
  if (ran + never_ran.size() == 0) return "";
  std::string text = fmt::format("\n{} {}{} with synchronisation ran.\n", style.bold("Coverage:"),
                                 coverage.lists_never_ran ? std::to_string(ran) + " of " : "",
                                 core::counted(ran + never_ran.size(), "line"));
  const auto add = [&](const char* label, const std::vector<core::Location>& lines) {
    if (!lines.empty()) text += wrapped(label + ranges_text(coverage, lines), "    ").erase(0, 2);
  };
  add("never ran: ", never_ran);
  add("never ran beside another thread: ", coverage.ran_alone());
  return text;
}

}  // namespace rouse::reports
