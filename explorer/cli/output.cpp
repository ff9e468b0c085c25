#include "explorer/cli/output.hpp"

#include <algorithm>
#include <cstdio>

#include "core/base/error.hpp"
#include "core/base/text.hpp"
#include "explorer/cli/lessons.hpp"
#include "explorer/cli/target.hpp"
#include "explorer/cli/terminal.hpp"
#include "explorer/toolchain/files.hpp"
#include "reports/ci/ci.hpp"

namespace rouse::cli {
namespace {

using reports::Style;

const std::vector<std::pair<std::string, std::string>> extensions{
    {"text", ".txt"},    {"json", ".json"},   {"html", ".html"}, {"junit", ".xml"},
    {"sarif", ".sarif"}, {"markdown", ".md"}, {"csv", ".csv"}};

}  // namespace

std::string extensions_of(const std::vector<std::string>& formats) {
  std::vector<std::string> endings;
  for (const auto& [format, ending] : extensions) {
    if (std::count(formats.begin(), formats.end(), format) > 0) endings.push_back(ending);
  }
  return core::in_prose(endings, "or");
}

std::string format_of(const std::string& file) {
  const std::string name = core::in_lower_case(file);
  if (name.ends_with(".sarif.json")) return "sarif";
  const auto found = std::find_if(extensions.begin(), extensions.end(),
                                  [&](const auto& known) { return name.ends_with(known.second); });
  return found != extensions.end() ? found->first : "";
}

reports::ReadSource source_reader(const core::Origin& origin) {
  return [origin](const std::string& file) -> std::string {
    try {
      return toolchain::read_text_file(source_folder(origin) / file);
    } catch (const core::Error&) {
      return "";
    }
  };
}

Renderers renderers_of(const reports::Survey& survey) {
  return {{"text", [&](Style style) { return reports::survey_text(survey, style); }},
          {"json", [&](Style) { return reports::survey_json(survey); }},
          {"html",
           [&](Style) {
             return reports::html_report(survey, source_reader(survey.whole.origin),
                                         lesson_behind(survey.whole));
           }},
          {"junit", [&](Style) { return reports::junit_report(survey); }},
          {"sarif", [&](Style) { return reports::sarif_report(survey); }},
          {"markdown", [&](Style) { return reports::markdown_report(survey); }}};
}

void print(const std::string& text) {
  if (std::fwrite(text.data(), 1, text.size(), stdout) != text.size() || std::fflush(stdout) != 0) {
    core::throw_system_error("cannot write to stdout");
  }
}

void Output::check_files(const std::vector<std::string>& formats) const {
  for (const std::string& file : files) {
    if (std::count(formats.begin(), formats.end(), format_of(file)) == 0) {
      throw core::Error("--output takes a file that ends in " + extensions_of(formats) + ", not '" +
                        file + "'");
    }
    toolchain::expect_writable(file);
  }
}

void Output::emit(const Renderers& renderers) const {
  // The files come first, so that a reader who closes the pipe early does not lose them.
  for (const std::string& file : files)
    toolchain::write_file(file, renderers.at(format_of(file))({false, unfolds, explains_proof}));
  if (!renderers.contains(format))
    throw core::Error("a suite has no " + format + " report; pick one scenario with --scenario");
  print(renderers.at(format)({format == "text" && stdout_style().colour, unfolds, explains_proof}));
}

int Output::emit(const reports::Survey& survey) const {
  emit(renderers_of(survey));
  return core::exit_code(survey.whole.verdict);
}

void Output::check_spares(const std::string& input, const std::string& role) const {
  const auto same = std::ranges::find_if(files, [&](const std::string& file) {
    std::error_code ignored;
    return fs::equivalent(file, input, ignored);
  });
  if (same != files.end()) throw core::Error("--output " + *same + " would overwrite " + role);
}

}  // namespace rouse::cli
