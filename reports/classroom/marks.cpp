#include "reports/classroom/marks.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <map>

#include "core/base/encoding.hpp"
#include "core/base/text.hpp"
#include "core/result/wording.hpp"
#include "reports/html/page_files.hpp"
#include "reports/json/json_value.hpp"

namespace rouse::reports {
namespace {

/// For a compile error, that is the compiler's first complaint.
std::string gist_of(const core::Result& result) {
  const std::vector<std::string> lines = core::lines_of(result.message);
  for (std::size_t i = 1; i < lines.size(); ++i) {
    for (const char* sign : {"error: ", "multiple definition", "undefined reference", "*** "}) {
      if (const std::size_t at = lines[i].find(sign); at != std::string::npos)
        return lines[0] + ": " +
               lines[i].substr(at, std::min<std::size_t>(200, lines[i].find("; /", at) - at));
    }
  }
  return lines.empty() ? "" : lines.front();
}

/// The same verdict and cause, and the same failed check.
std::string kind_of_bug(const core::Result& result) {
  std::string kind(to_string(result.verdict));
  if (is_cause(result.diagnosis)) kind += " (" + name_of(result.diagnosis) + ")";
  if (result.verdict == Verdict::assertion && !result.failed_check.empty())
    kind += ": " + result.failed_check;
  return kind;
}

struct Group {
  std::string kind;
  std::vector<std::size_t> rows;
};

/// The commonest first.
std::vector<Group> groups_of(const Marks& marks) {
  std::map<std::string, std::vector<std::size_t>> by_kind;
  for (std::size_t row = 0; row < marks.rows.size(); ++row) {
    if (is_bug(marks.rows[row].result.verdict))
      by_kind[kind_of_bug(marks.rows[row].result)].push_back(row);
  }
  std::vector<Group> groups;
  groups.reserve(by_kind.size());
  for (const auto& [kind, rows] : by_kind) groups.push_back({kind, rows});
  std::stable_sort(groups.begin(), groups.end(),
                   [](const Group& a, const Group& b) { return a.rows.size() > b.rows.size(); });
  return groups;
}

/// For each row, the number of its group from 1, or 0.
std::vector<std::size_t> group_numbers(const Marks& marks) {
  std::vector<std::size_t> numbers(marks.rows.size());
  std::size_t number = 0;
  for (const Group& group : groups_of(marks)) {
    ++number;
    for (const std::size_t row : group.rows) numbers[row] = number;
  }
  return numbers;
}

std::string tally_of(const Marks& marks) {
  std::map<Verdict, std::size_t> counts;
  for (const Mark& mark : marks.rows) ++counts[mark.result.verdict];
  std::vector<std::string> parts;
  parts.reserve(counts.size());
  for (const auto& [verdict, count] : counts)
    parts.push_back(fmt::format("{} {}", count, to_string(verdict)));
  return core::counted(marks.rows.size(), "submission") + ": " + core::join(parts, ", ");
}

CaseMark mark_in(const Mark& mark, std::size_t index) {
  return index < mark.cases.size() ? mark.cases[index]
                                   : CaseMark{mark.result.verdict, mark.result.message};
}

double points_in(const Marks& marks, const Mark& mark, std::size_t index) {
  return core::exit_code(mark_in(mark, index).verdict) == 0 ? marks.cases[index].points : 0;
}

double points_of(const Marks& marks, const Mark& mark) {
  double points = 0;
  for (std::size_t i = 0; i < marks.cases.size(); ++i) points += points_in(marks, mark, i);
  return points;
}

/// "6/10", or nothing if there are no cases.
std::string score_of(const Marks& marks, const Mark& mark) {
  double most = 0;
  for (const Case& one : marks.cases) most += one.points;
  return marks.cases.empty() ? "" : fmt::format("{:g}/{:g}", points_of(marks, mark), most);
}

std::string strays_of(const Marks& marks) {
  return marks.strays.empty() ? ""
                              : "Not code, and so not graded: " + core::join(marks.strays, ", ");
}

std::string csv_cell(std::string text) {
  text = core::valid_utf8(text);
  // A spreadsheet would run it as a formula, or read it as a number and drop its zeros.
  const std::size_t first = text.find_first_not_of(' ');
  const bool is_a_number =
      text.starts_with('0') && text.find_first_not_of("0123456789") == std::string::npos;
  if (is_a_number || (first != std::string::npos &&
                      std::string_view("=+-@\t\r").find(text[first]) != std::string::npos))
    text.insert(0, "'");
  // Somebody may print the file on a terminal.
  core::replace_all(text, "\033", printable("\033"));
  if (text.find_first_of(",;\"\r\n") == std::string::npos) return text;
  core::replace_all(text, "\"", "\"\"");
  return "\"" + text + "\"";
}

std::string as_markup(const std::string& text) {
  std::string safe = printable(core::valid_utf8(text));
  for (const auto& [sign, entity] :
       {std::pair{"&", "&amp;"}, {"<", "&lt;"}, {">", "&gt;"}, {"\"", "&quot;"}})
    core::replace_all(safe, sign, entity);
  return safe;
}

std::string as_address(const std::string& path) {
  std::string address;
  for (const unsigned char letter : path)
    address += std::isalnum(letter) != 0 ? std::string(1, static_cast<char>(letter))
                                         : fmt::format("%{:02X}", letter);
  return address;
}

}  // namespace

std::string marks_text(const Marks& marks, Style style) {
  std::vector<std::vector<std::string>> rows;
  for (const Mark& mark : marks.rows) {
    const bool is_ok = mark.result.verdict == Verdict::ok;
    rows.push_back({printable(mark.name), style.verdict(mark.result.verdict),
                    is_ok ? "" : printable(gist_of(mark.result))});
    if (!marks.cases.empty()) rows.back().insert(rows.back().begin() + 1, score_of(marks, mark));
    for (const std::string& remark : mark.remarks) {
      rows.emplace_back(rows.back().size()).back() = style.change("note: " + printable(remark));
    }
  }
  std::string text = table(rows) + "\n" + style.bold(tally_of(marks)) + "\n";
  for (const Group& group : groups_of(marks))
    text += fmt::format("{:>5}  {}\n", group.rows.size(), printable(group.kind));
  return text + wrapped(printable(strays_of(marks)));
}

std::string marks_csv(const Marks& marks) {
  std::string text = "number,name,verdict,diagnosis,group,message,where,notes,seconds";
  if (!marks.cases.empty()) text += ",points";
  for (const Case& one : marks.cases) text += "," + csv_cell(one.name);
  text += "\r\n";
  const std::vector<std::size_t> groups = group_numbers(marks);
  for (std::size_t row = 0; row < marks.rows.size(); ++row) {
    const Mark& mark = marks.rows[row];
    const core::Result& result = mark.result;
    text += fmt::format("{},{},{},{},{},{},{},{},{:.1f}", row + 1, csv_cell(mark.name),
                        to_string(result.verdict), name_of(result.diagnosis),
                        groups[row] == 0 ? "" : std::to_string(groups[row]),
                        csv_cell(gist_of(result)), csv_cell(core::describe(result.location)),
                        csv_cell(core::join(mark.remarks, "; ")), mark.seconds);
    if (!marks.cases.empty()) text += fmt::format(",{:g}", points_of(marks, mark));
    for (std::size_t i = 0; i < marks.cases.size(); ++i)
      text += fmt::format(",{:g}", points_in(marks, mark, i));
    text += "\r\n";
  }
  // Excel reads UTF-8 only after a byte-order mark, which sticks to the first column in other
  // readers.
  const bool is_ascii =
      std::all_of(text.begin(), text.end(), [](unsigned char c) { return c < 0x80; });
  return is_ascii ? text : "\xef\xbb\xbf" + text;
}

std::string marks_json(const Marks& marks) {
  Json rows = Json::array();
  const std::vector<std::size_t> groups = group_numbers(marks);
  for (const Mark& mark : marks.rows) {
    const core::Result& result = mark.result;
    const std::size_t group = groups[rows.size()];
    rows.push_back(
        {{"name", mark.name},
         {"verdict", to_string(result.verdict)},
         {"diagnosis", is_cause(result.diagnosis) ? Json(name_of(result.diagnosis)) : Json()},
         {"group", group == 0 ? Json() : Json(group)},
         {"message", result.message},
         {"location", location_json(result.location)},
         {"not_covered", not_covered(result.assumptions)},
         {"notes", mark.remarks},
         {"seconds", mark.seconds}});
    if (!marks.cases.empty()) rows.back()["points"] = points_of(marks, mark);
    for (std::size_t i = 0; i < marks.cases.size(); ++i) {
      rows.back()["cases"].push_back({{"name", marks.cases[i].name},
                                      {"verdict", to_string(mark_in(mark, i).verdict)},
                                      {"points", points_in(marks, mark, i)}});
    }
  }
  return dump({{"format", 1}, {"submissions", rows}, {"skipped", marks.strays}});
}

std::string marks_for_gradescope(Marks marks) {
  if (marks.cases.empty()) marks.cases = {{"no bug", 1}};
  const Mark& mark = marks.rows.front();
  Json tests = Json::array();
  for (std::size_t i = 0; i < marks.cases.size(); ++i) {
    tests.push_back({{"name", marks.cases[i].name},
                     {"score", points_in(marks, mark, i)},
                     {"max_score", marks.cases[i].points},
                     {"output", core::valid_utf8(mark_in(mark, i).report)}});
  }
  return dump({{"score", points_of(marks, mark)},
               {"execution_time", static_cast<int>(mark.seconds)},
               {"output", core::join(mark.remarks, "\n")},
               {"tests", tests}});
}

std::string with_link_to_marks(std::string page, const std::string& marks_file) {
  return page.insert(page.rfind("</body>"),
                     fmt::format("<a class=\"back-to-marks\" href=\"../{}\">All marks</a>\n",
                                 as_address(marks_file)));
}

std::string marks_html(const Marks& marks, const std::string& stories) {
  const auto name_of = [&](std::size_t row) {
    const std::string name = as_markup(marks.rows[row].name);
    return marks.rows[row].has_story
               ? fmt::format(R"(<a href="{}/{}.html">{}</a>)", as_address(stories), row + 1, name)
               : name;
  };
  std::string groups;
  std::size_t number = 0;
  for (const Group& group : groups_of(marks)) {
    std::vector<std::string> names;
    names.reserve(group.rows.size());
    for (const std::size_t row : group.rows) names.push_back(name_of(row));
    groups += fmt::format("<li id=\"bug-{}\"><b>{}</b>, in {}: {}</li>\n", ++number,
                          as_markup(group.kind), core::counted(group.rows.size(), "submission"),
                          core::join(names, ", "));
  }
  if (!groups.empty())
    groups = "<section class=\"panel fact\"><h2>Equal bugs</h2><ol>\n" + groups + "</ol></section>";
  std::string rows;
  const std::vector<std::size_t> numbers = group_numbers(marks);
  for (std::size_t row = 0; row < marks.rows.size(); ++row) {
    const Mark& mark = marks.rows[row];
    const Verdict verdict = mark.result.verdict;
    std::string what = verdict == Verdict::ok ? "" : as_markup(gist_of(mark.result));
    for (const std::string& remark : mark.remarks)
      what += " <mark>" + as_markup(remark) + "</mark>";
    rows += fmt::format(
        "<tr><th scope=\"row\">{}</th>{}<td><span class=\"badge "
        "{}\">{}</span></td><td>{}</td><td>{}</td></tr>\n",
        name_of(row), marks.cases.empty() ? "" : "<td>" + score_of(marks, mark) + "</td>",
        verdict == Verdict::ok ? "good"
        : is_bug(verdict)      ? "bad"
                               : "unsure",
        to_string(verdict),
        numbers[row] == 0 ? "" : fmt::format(R"(<a href="#bug-{0}">{0}</a>)", numbers[row]), what);
  }
  return fmt::format(R"(<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>{0} · rouse</title>
<style>{1}</style>
</head>
<body><main class="sheet marks">
<header><div class="headline"><h1>{2}</h1><p class="muted">{0}</p></div></header>
{3}
<section class="panel wide"><table>
<thead><tr><th>name</th>{6}<th>verdict</th><th>bug</th><th>what happens</th></tr></thead>
<tbody>
{4}</tbody></table></section>
<p class="muted">{5}</p>
</main></body>
</html>
)",
                     as_markup(marks.folder), page_files::style, tally_of(marks), groups, rows,
                     as_markup(strays_of(marks)), marks.cases.empty() ? "" : "<th>points</th>");
}

}  // namespace rouse::reports
