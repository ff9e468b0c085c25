#pragma once

#include <functional>
#include <map>
#include <string>
#include <vector>

#include "core/result/result.hpp"
#include "reports/html/html.hpp"
#include "reports/summaries/survey.hpp"

namespace rouse::cli {

inline const std::vector<std::string> result_formats{"text",  "json",  "html",
                                                     "junit", "sarif", "markdown"};
inline const std::vector<std::string> suite_formats{"text", "json", "junit", "sarif", "markdown"};

/// A report in each format that it has, by name. Only text heeds the style.
using Renderers = std::map<std::string, std::function<std::string(reports::Style)>>;

/// Where reports go: stdout in one format, and files in the formats that their names end in.
struct Output {
  std::string format = "text";
  std::vector<std::string> files;
  bool unfolds = false;
  bool explains_proof = false;

  /// Throws Error for a file that could not be written, before a long search and not after.
  void check_files(const std::vector<std::string>& formats) const;
  /// Throws Error if one of the files is that input.
  void check_spares(const std::string& input, const std::string& role) const;

  void emit(const Renderers& renderers) const;

  /// Returns the exit status.
  [[nodiscard]] int emit(const reports::Survey& survey) const;
  [[nodiscard]] int emit(const core::Result& result) const {
    return emit(reports::survey_of(result));
  }
};

/// ".txt or .json".
std::string extensions_of(const std::vector<std::string>& formats);
/// The format that a file's name asks for, or nothing.
std::string format_of(const std::string& file);

/// They refer to the argument.
Renderers renderers_of(const reports::Survey& survey);

reports::ReadSource source_reader(const core::Origin& origin);

void print(const std::string& text);

}  // namespace rouse::cli
