#include "explorer/repair/saved_text.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "core/base/encoding.hpp"
#include "core/base/line_diff.hpp"
#include "core/base/text.hpp"

namespace rouse::repair {

SavedText::SavedText(std::string bytes) : bytes_(std::move(bytes)) {
  const std::string recoded = core::is_utf16(bytes_) ? core::from_utf16(bytes_) : bytes_;
  if (recoded.starts_with("\xef\xbb\xbf")) mark_ = recoded.substr(0, 3);
  for (std::size_t at = mark_.size(); at < recoded.size();) {
    const std::size_t end = std::min(recoded.find_first_of("\r\n", at), recoded.size());
    ends_.push_back(recoded.substr(end, recoded.compare(end, 2, "\r\n") == 0 ? 2 : 1));
    text_ += recoded.substr(at, end - at) + "\n";
    at = end + ends_.back().size();
  }
}

std::vector<std::string> SavedText::whole_lines(const std::string& edited) const {
  std::vector<std::string> lines = core::lines_of(edited);
  if (lines.empty() || ends_.empty()) return lines;
  std::string usual = "\n";
  for (const core::DiffLine& line : core::diff_of(core::lines_of(text_), lines)) {
    if (line.sign != '+' && !ends_[line.old_index].empty()) usual = ends_[line.old_index];
    if (line.sign != '-')
      lines[line.new_index] += line.new_index + 1 == lines.size() ? ends_.back() : usual;
  }
  lines.front().insert(0, mark_);
  return lines;
}

std::string SavedText::saved(const std::string& edited) const {
  if (edited == text_) return bytes_;
  const std::string text = core::join(whole_lines(edited), "");
  return core::is_utf16(bytes_) ? core::to_utf16(text, bytes_) : text;
}

std::string SavedText::diff(const std::string& name, const std::string& edited) const {
  if (edited == text_) return "";
  const std::vector<std::string> before = whole_lines(text_);
  const std::vector<std::string> after = whole_lines(edited);
  // A tab tells patch where a name with blanks ends.
  const char* end = name.find(' ') == std::string::npos ? "\n" : "\t\n";
  std::string text = fmt::format("--- a/{0}{1}+++ b/{0}{1}", name, end);
  for (const core::Diff& hunk : core::hunks_of(core::diff_of(before, after), 3)) {
    const auto count_without = [&](char sign) {
      return std::count_if(hunk.begin(), hunk.end(), [&](auto line) { return line.sign != sign; });
    };
    text += fmt::format("@@ -{},{} +{},{} @@\n", hunk[0].old_index + 1, count_without('+'),
                        hunk[0].new_index + 1, count_without('-'));
    for (const core::DiffLine& line : hunk) {
      text += line.sign + (line.sign == '+' ? after[line.new_index] : before[line.old_index]);
      if (text.ends_with('\r')) text.back() = '\n';
      if (!text.ends_with('\n')) text += "\n\\ No newline at end of file\n";
    }
  }
  return text;
}

}  // namespace rouse::repair
