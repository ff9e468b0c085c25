#pragma once

#include <algorithm>
#include <array>
#include <string>
#include <string_view>
#include <vector>

#include "core/result/result.hpp"

namespace rouse::core {

/// One distinct bug.
struct Finding {
  enum class Status : std::uint8_t { fresh, known, suppressed };

  /// The same for every schedule and test, and after edits elsewhere.
  std::string id;
  Result result;
  Status status = Status::fresh;
  /// The entries that match it, each as "FILE:LINE: TEXT".
  std::set<std::string> suppressions{};
  std::vector<std::string> tests{};

  [[nodiscard]] bool is_new() const { return status == Status::fresh; }
};

inline constexpr std::array<std::string_view, 3> finding_status_names{"new", "known", "suppressed"};

inline std::string_view to_string(Finding::Status status) {
  return finding_status_names[static_cast<std::size_t>(status)];
}

/// Higher is worse, and 0 is no bug. What a race or a misuse breaks comes before the race itself.
constexpr int severity_of(Verdict verdict) {
  constexpr std::array mildest_first{
      Verdict::unreached, Verdict::misuse,        Verdict::data_race,        Verdict::starvation,
      Verdict::livelock,  Verdict::deadlock,      Verdict::non_linearizable, Verdict::assertion,
      Verdict::crash,     Verdict::use_after_free};
  const auto* found = std::ranges::find(mildest_first, verdict);
  return found == mildest_first.end() ? 0 : static_cast<int>(found - mildest_first.begin()) + 1;
}

inline void sort_worst_first(std::vector<Finding>& findings) {
  std::ranges::stable_sort(findings, std::greater{},
                           [](const Finding& one) { return severity_of(one.result.verdict); });
}

/// Adds a finding, or what it says of one with its id. It is new if any of its forms is.
inline void add_finding(std::vector<Finding>& findings, Finding finding) {
  const auto same = std::ranges::find(findings, finding.id, &Finding::id);
  if (same == findings.end()) return findings.push_back(std::move(finding));
  same->suppressions.merge(finding.suppressions);
  same->tests.insert(same->tests.end(), finding.tests.begin(), finding.tests.end());
  if (same->is_new() || !finding.is_new()) return;
  same->status = finding.status;
  same->result = std::move(finding.result);
}

/// The bugs of one program or test.
struct Findings {
  /// The worst first.
  std::vector<Finding> list{};
  /// What the search for one more came to. It is empty if there was none.
  std::string remainder{};
};

}  // namespace rouse::core
