#pragma once

// The table of `rouse grade`.

#include <string>
#include <vector>

#include "core/result/result.hpp"
#include "reports/text/style.hpp"

namespace rouse::reports {

struct Case {
  std::string name;
  double points = 0;
};

struct CaseMark {
  Verdict verdict = Verdict::error;
  /// As `rouse test` would print it.
  std::string report{};
};

struct Mark {
  std::string name;
  /// Without its trace.
  core::Result result{};
  /// What a teacher should know before trusting the verdict.
  std::vector<std::string> remarks{};
  double seconds = 0;
  bool has_story = false;
  /// One for each case, or none if it never came to those.
  std::vector<CaseMark> cases{};
};

struct Marks {
  std::string folder;
  std::vector<Mark> rows;
  std::vector<std::string> strays;
  std::vector<Case> cases{};
};

std::string marks_text(const Marks& marks, Style style);
std::string marks_csv(const Marks& marks);
std::string marks_json(const Marks& marks);
/// Its results.json, for the first row. With no cases, that is worth one point.
std::string marks_for_gradescope(Marks marks);
/// A story's page, with a way back to the page of marks in the folder above.
std::string with_link_to_marks(std::string page, const std::string& marks_file);
/// Row N, from 1, links to `stories`/N.html.
std::string marks_html(const Marks& marks, const std::string& stories);

}  // namespace rouse::reports
