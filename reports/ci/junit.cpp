#include <fmt/format.h>

#include <filesystem>

#include "core/base/encoding.hpp"
#include "core/base/text.hpp"
#include "reports/ci/ci.hpp"
#include "reports/text/text.hpp"

namespace rouse::reports {
namespace {

/// XML has no way to write most control characters, nor U+FFFE and U+FFFF.
std::string escaped(const std::string& text, bool keeps_lines = false) {
  std::string xml;
  for (const char letter : core::valid_utf8(text)) {
    if (std::string_view("<>&\"'").find(letter) != std::string_view::npos ||
        (letter == '\n' && !keeps_lines)) {
      xml += fmt::format("&#{};", int{letter});
    } else {
      xml += letter == '\n' ? "\n" : printable({&letter, 1});
    }
  }
  for (const char* banned : {"\xef\xbf\xbe", "\xef\xbf\xbf"})
    core::replace_all(xml, banned, "\xef\xbf\xbd");
  return xml;
}

bool is_error(const SuiteCase& item) {
  return !item.passed() && core::exit_code(item.result.verdict) > 1;
}

/// CI systems tell tests apart by name, and a program's own is only its first file's stem.
std::string name_of(const SuiteCase& item) {
  const core::Origin& origin = item.result.origin;
  if (origin.sources.empty() || !item.test.empty() ||
      item.name() != std::filesystem::path(origin.sources.front()).stem())
    return item.name();
  std::vector<std::string> words = origin.sources;
  words.insert(words.end(), origin.arguments.begin(), origin.arguments.end());
  return core::join(words, " ");
}

std::string case_xml(const SuiteCase& item, const Survey& survey) {
  const core::Result& result = item.result;
  std::string xml = fmt::format(R"(    <testcase classname="rouse" name="{}" time="{:.3f}")",
                                escaped(name_of(item)), result.stats.seconds);
  if (!result.location.file.empty())
    xml +=
        fmt::format(R"( file="{}" line="{}")", escaped(result.location.file), result.location.line);
  if (!item.skipped.empty())
    return fmt::format("{}>\n      <skipped message=\"{}\"/>\n    </testcase>\n", xml,
                       escaped(item.skipped));
  const std::string story =
      escaped(item.findings.list.empty() && survey.has_tests
                  ? text_report(result, {})
                  : survey_text(survey.has_tests ? survey_of(item, survey.lists_all) : survey, {}),
              true);
  if (item.passed())
    return fmt::format("{}>\n      <system-out>{}</system-out>\n    </testcase>\n", xml, story);
  return fmt::format("{0}>\n      <{1} type=\"{2}\" message=\"{3}\">{4}</{1}>\n    </testcase>\n",
                     xml, is_error(item) ? "error" : "failure", to_string(result.verdict),
                     escaped(item.outcome()), story);
}

}  // namespace

std::string junit_report(const Survey& survey) {
  std::string body;
  std::size_t failures = 0;
  std::size_t errors = 0;
  double seconds = 0;
  for (const SuiteCase& item : survey.cases) {
    body += case_xml(item, survey);
    if (!item.passed()) ++(is_error(item) ? errors : failures);
    seconds += item.result.stats.seconds;
  }
  for (const SuiteCase& item : survey.skipped) body += case_xml(item, survey);
  const std::size_t skipped = survey.skipped.size();
  const std::string totals =
      fmt::format(R"(name="rouse" tests="{}" failures="{}" errors="{}"{} time="{:.3f}")",
                  survey.cases.size() + skipped, failures, errors,
                  skipped > 0 ? fmt::format(R"( skipped="{}")", skipped) : "", seconds);
  return fmt::format(
      "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites {0}>\n  <testsuite {0}>\n{1}  "
      "</testsuite>\n</testsuites>\n",
      totals, body);
}

}  // namespace rouse::reports
