#pragma once

// Where a race is passed over, and which races have one cause.

#include <map>
#include <string>
#include <utility>
#include <vector>

#include "core/result/trace.hpp"

namespace rouse::explorer {

/// The races of the rounds so far.
///
/// An unguarded container races on each of its words and blocks, and with a step at each access it
/// would break in a dozen ways. So a race whose writer is library code is passed over without
/// steps, and all such races from one line are one finding.
class RacePlaces {
 public:
  /// The id of the finding that this race belongs to, given its own.
  [[nodiscard]] std::string finding_of(const core::Trace& trace, const std::string& id) const;
  /// Whether the run's failure is in library code, on a line that has raced there.
  [[nodiscard]] bool has_failed_on_a_racing_line(const core::Trace& trace) const;
  /// The id of the first race in library code, or nothing.
  [[nodiscard]] const std::string& first_in_library() const { return first_in_library_; }
  /// Returns the place at which later rounds pass over the race.
  core::RacePlace add(const core::Trace& trace, const std::string& finding);

  /// The places of the races in library code, with steps.
  [[nodiscard]] const std::vector<core::RacePlace>& in_libraries() const { return in_libraries_; }
  /// The same for those on locals, once. Steps at an address would hide the races of the locals
  /// that lie there later, so they wait until all of those are known.
  std::vector<core::RacePlace> take_those_on_stacks() { return std::exchange(on_stacks_, {}); }

 private:
  std::map<std::string, std::vector<core::RacePlace>> by_finding_;
  /// For each line whose call of library code has written in a race, that finding.
  std::map<std::string, std::string> by_line_;
  std::vector<core::RacePlace> in_libraries_;
  std::vector<core::RacePlace> on_stacks_;
  std::string first_in_library_;
};

}  // namespace rouse::explorer
