#include "reports/text/text.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>
#include <sstream>

#include "core/base/text.hpp"
#include "core/result/wording.hpp"
#include "reports/text/call_stacks.hpp"
#include "reports/text/coverage.hpp"
#include "reports/text/proof.hpp"
#include "reports/text/short_story.hpp"

namespace rouse::reports {
namespace {

using core::counted;
using Row = std::vector<std::string>;

constexpr std::size_t most_outcomes = 40;
constexpr std::size_t longest_source = 72;

std::string place(const core::Location& location) { return printable(core::describe(location)); }

std::string excerpt(const std::string& source) {
  if (source.size() <= longest_source) return printable(source);
  return printable(source.substr(0, source.rfind(' ', longest_source))) + " ...";
}

std::string indented(const std::string& text, std::string_view indent) {
  std::istringstream lines(text);
  std::string result;
  for (std::string line; std::getline(lines, line);) {
    result += std::string(indent) + printable(line) + "\n";
  }
  return result;
}

std::size_t steps_in(const std::vector<StoryLine>& lines) {
  std::set<std::size_t> steps;
  for (const StoryLine& line : lines) steps.insert(line.step);
  return steps.size();
}

std::string last_lines(const std::string& output) {
  constexpr int most_lines = 20;
  std::size_t start = output.size() - 1;
  for (int i = 0; i < most_lines && start != 0 && start != std::string::npos; ++i)
    start = output.rfind('\n', start - 1);
  return start == 0 || start == std::string::npos ? output : "..." + output.substr(start);
}

/// Lays a trace out as a table: a row for each event, and one for the values that a step changed.
class Story {
 public:
  Story(const core::Result& result, Style style)
      : result_(result), trace_(*result.trace), style_(style) {
    for (const core::ThreadStatus& thread_status : trace_.initial_statuses)
      threads_.push_back(thread_status.thread);
  }

  std::string tell() {
    std::string text = introduction();
    if (!trace_.steps.empty()) {
      const bool folds = trace_.folds && !style_.unfolds;
      const std::vector<StoryLine> whole = whole_story(trace_, 0);
      const std::vector<StoryLine> lines = folds ? short_story(result_) : whole;
      text += "\n" + laid_out(lines);
      if (steps_in(lines) < trace_.steps.size() || lines.size() + 8 < whole.size())
        text += style_.dim("  (shortened; --unfold shows every " +
                           std::string(trace_.has_gaps() ? "numbered step)" : "step)")) +
                "\n";
    }
    if (result_.verdict == Verdict::non_linearizable) text += "\n" + history();
    if (!trace_.ending.empty()) text += "\n" + ending();
    if (const std::string stacks = call_stacks_text(trace_, style_); !stacks.empty())
      text += "\n" + style_.bold("Call stacks:") + "\n" + stacks;
    if (!trace_.output.empty()) {
      text += "\n" + style_.bold("The program printed:") + "\n" +
              indented(trace_.folds && !style_.unfolds ? last_lines(trace_.output) : trace_.output,
                       "  ");
    }
    return text;
  }

  std::string laid_out(const std::vector<StoryLine>& lines) {
    for (std::size_t i = 0; i < lines.size(); ++i)
      add_row(lines[i], i == 0 || lines[i - 1].step != lines[i].step);
    return bracketed();
  }

 private:
  std::string introduction() {
    const std::size_t steps = trace_.steps.size();
    std::string text;
    if (const auto start = trace_.cycle_start) {
      text = fmt::format("{}, a fair cycle of {} can repeat for ever.",
                         *start == 0 ? "From the start"
                                     : "After " + counted(*start + trace_.length() - steps, "step"),
                         counted(steps - *start, "step"));
    } else if (steps == 0) {
      text = "It happens as the threads start.";
    } else {
      text = fmt::format("{} run to it takes {}.", trace_.shortest ? "The shortest" : "One",
                         counted(trace_.length(), "step"));
    }
    if (trace_.has_gaps()) text += " Only those that the story tells are numbered.";
    std::vector<std::string> initial;
    for (const auto& [name, value] : trace_.folds ? core::Values{} : trace_.initial_values)
      initial.push_back(printable(fmt::format("{} = {}", name, value)));
    if (!initial.empty()) text += " At the start, " + core::join(initial, ", ") + ".";
    return text + "\n";
  }

  std::string thread(const std::string& name) {
    auto found = std::find(threads_.begin(), threads_.end(), name);
    if (found == threads_.end()) found = threads_.insert(found, name);
    return style_.thread(found - threads_.begin(), printable(name));
  }

  void add_row(const StoryLine& line, bool begins_step) {
    using Kind = StoryLine::Kind;
    if (trace_.cycle_start && line.step >= *trace_.cycle_start && cycle_row_ == std::string::npos) {
      cycle_row_ = rows_.size();
      cycle_step_ = line.step;
    }
    const std::string what = printable(line.text);
    Row& row = rows_.emplace_back(Row{"", "", what});
    if (line.kind == Kind::gap) return;
    if (begins_step) {
      row[0] = fmt::format("{:>{}}", line.step + 1, std::to_string(trace_.steps.size()).size());
      if (line.more_steps > 0) row[0] += fmt::format("-{}", line.step + 1 + line.more_steps);
      row[1] = thread(trace_.steps[line.step].thread);
    }
    if (line.kind == Kind::failure) row[2] = style_.verdict(result_.verdict, what);
    if (line.kind == Kind::change) row[2] = style_.change(what);
    if (line.kind == Kind::change && line.changes.empty()) return;
    row.push_back(style_.dim(place(line.location)));
    row.push_back(!line.changes.empty() ? style_.change(printable(line.changes))
                  : line.kind == Kind::routine || (trace_.folds && what.size() > longest_source)
                      ? ""
                      : style_.dim(excerpt(line.location.source)));
  }

  std::string bracketed() {
    std::istringstream lines(table(rows_, 56));
    std::string text;
    std::size_t row = 0;
    for (std::string line; std::getline(lines, line); ++row) {
      if (row == cycle_row_) text += style_.bold("+-> the cycle starts here") + "\n";
      text += (row >= cycle_row_ ? style_.bold("|") + " " : "  ") + line + "\n";
    }
    if (trace_.cycle_start) {
      text += style_.bold(fmt::format("+-- back to step {}, in the same state{}", cycle_step_ + 1,
                                      trace_.cycle_grows ? " but for counters and times" : ""));
      text += "\n";
    }
    return text;
  }

  /// A bar for each call, from its start to its return.
  std::string history() {
    std::vector<Row> rows;
    std::map<std::string, std::size_t> open_calls;
    for (const core::Step& step : trace_.steps) {
      for (const core::Event& event : step.events) {
        if (event.op != core::Operation::call && event.op != core::Operation::end_of_call) continue;
        if (event.op == core::Operation::call) {
          const std::size_t now = rows.empty() ? 0 : rows.front()[2].size();
          open_calls[step.thread] = rows.size();
          rows.push_back({"", thread(step.thread), std::string(now, ' '),
                          printable(event.value) + ", unfinished"});
        }
        for (std::size_t i = 0; i < rows.size(); ++i) {
          const bool is_open = std::any_of(open_calls.begin(), open_calls.end(),
                                           [&](const auto& call) { return call.second == i; });
          const bool is_own = open_calls[step.thread] == i;
          rows[i][2] += is_own    ? (event.op == core::Operation::call ? "[--" : "--]")
                        : is_open ? "---"
                                  : "   ";
        }
        if (event.op == core::Operation::end_of_call) {
          rows[open_calls[step.thread]][3] = printable(event.value);
          open_calls.erase(step.thread);
        }
      }
    }
    return style_.bold("The history that no order explains:") + "\n" +
           table(rows, std::string::npos);
  }

  std::string ending() {
    std::vector<Row> rows;
    // Of a crowd, a few at each line say all that there is to say.
    constexpr std::size_t crowd = 24;
    constexpr std::size_t most_at_a_line = 4;
    std::map<std::string, std::size_t> at_line;
    for (const core::ThreadStatus& thread_status : trace_.ending) {
      if (trace_.ending.size() > crowd && !style_.unfolds &&
          ++at_line[place(thread_status.location)] > most_at_a_line)
        continue;
      std::string what = core::describe(thread_status);
      if (thread_status.is_stuck)
        what += result_.verdict == Verdict::starvation ? ", and starves" : ", and is stuck";
      rows.push_back({"", thread(thread_status.thread), printable(what),
                      style_.dim(place(thread_status.location))});
    }
    for (const auto& [line, count] : at_line) {
      if (count > most_at_a_line)
        rows.push_back({"", "...", "and " + std::to_string(count - most_at_a_line) + " more",
                        style_.dim(line)});
    }
    return style_.bold(trace_.cycle_start ? "Each time round:" : "At the end:") + "\n" +
           table(rows, 64);
  }

  const core::Result& result_;
  const core::Trace& trace_;
  Style style_;
  std::vector<std::string> threads_;
  std::vector<Row> rows_;
  std::size_t cycle_row_ = std::string::npos;
  std::size_t cycle_step_ = trace_.cycle_start.value_or(0);
};

std::string headline(const core::Result& result, Style style) {
  // A compiler's messages follow the first line of an error.
  const std::size_t end =
      result.verdict == Verdict::error ? result.message.find('\n') : std::string::npos;
  std::string text = style.verdict(result.verdict);
  if (is_cause(result.diagnosis)) text += " (" + name_of(result.diagnosis) + ")";
  text += ": " + style.bold(printable(result.message.substr(0, end))) + "\n";
  if (result.trace && !result.location.file.empty()) {
    text +=
        "  at " + place(result.location) + "  " + style.dim(excerpt(result.location.source)) + "\n";
  }
  return end == std::string::npos ? text : text + indented(result.message.substr(end + 1), "");
}

std::string explanation(const core::Result& result, Style style) {
  std::string text = style.bold(result.verdict == Verdict::incomplete ? "What next:"
                                : result.trace                        ? "Why:"
                                               : "Where the states come from:") +
                     "\n";
  for (const core::Reason& reason : result.explanation) {
    text += wrapped(printable(reason.text), "    ").replace(2, 1, "-");
  }
  return text;
}

/// The kinds of bug that one of its edits often mends. A repair needs a proof, which a long
/// run rules out.
std::string pointer_to_fix(const core::Result& result) {
  const std::set<core::ReasonKind> causes{core::ReasonKind::lost_wakeup,
                                          core::ReasonKind::absorbed_signal,
                                          core::ReasonKind::futile_wakeup,
                                          core::ReasonKind::stolen_wakeup,
                                          core::ReasonKind::unchecked_spurious_wakeup,
                                          core::ReasonKind::lock_order_cycle,
                                          core::ReasonKind::abandoned_lock,
                                          core::ReasonKind::sleeps_holding_lock,
                                          core::ReasonKind::stale_read,
                                          core::ReasonKind::reordered_store};
  const bool is_plain_race = result.verdict == Verdict::data_race && !is_cause(result.diagnosis);
  const std::vector<std::string>& sources = result.origin.sources;
  const auto is_source = [](const std::string& name) {
    return core::in_lower_case(name).compare(std::min(name.rfind('.'), name.size()), 2, ".c") == 0;
  };
  if (sources.empty() || !std::ranges::all_of(sources, is_source) || !result.trace ||
      result.trace->has_gaps() || (!is_plain_race && !causes.contains(result.diagnosis)))
    return "";
  return "\nTo look for a repair and prove it, run rouse fix with the same files and options.\n";
}

std::string outcomes(const core::Result& result, Style style) {
  const bool is_complete = result.verdict == Verdict::ok || result.verdict == Verdict::unreached;
  std::string text =
      style.bold(counted(result.outcomes.size(), "outcome") + (is_complete ? ":" : " so far:"));
  std::size_t shown = 0;
  for (const std::string& outcome : result.outcomes) {
    if (shown++ == most_outcomes) return text + "\n  ... the JSON report has them all\n";
    text += "\n  " + printable(outcome);
  }
  return text + "\n";
}

}  // namespace

std::string footer_text(const core::Result& result, Style style) {
  std::vector<std::string> subject{result.scenario};
  for (const core::Parameter& parameter : result.parameters) {
    subject.push_back(parameter.name + "=" + parameter.value);
  }
  std::vector<std::string> settings;
  for (const auto& [name, value] : result.described()) {
    settings.push_back(name == "semantics" ? value : fmt::format("{} {}", name, value));
  }
  const core::Stats& stats = result.stats;
  std::vector<Row> rows;
  if (const std::string text = printable(core::trimmed(core::join(subject, " "))); !text.empty()) {
    rows.push_back({style.dim("checked"), text});
  }
  rows.push_back({style.dim("settings"), core::join(settings, ", ")});
  if (!result.strategy.empty()) {
    std::vector<std::string> how{result.strategy};
    for (const auto& [name, value] : result.strategy_options)
      how.push_back(fmt::format("{} {}", name, value));
    std::vector<std::string> amounts;
    if (stats.states > 0)
      amounts.push_back(core::counted_in_decimal(stats.exact_states(), "state"));
    if (stats.executions > 0) amounts.push_back(counted(stats.executions, "run"));
    amounts.push_back(counted(stats.transitions, "transition"));
    rows.push_back({style.dim("strategy"), core::join(how, ", ")});
    rows.push_back({style.dim("searched"),
                    fmt::format("{} in {:.2f} s", core::in_prose(amounts), stats.seconds)});
    if (stats.audit_runs > 0)
      rows.push_back(
          {style.dim("audited"), counted(stats.audit_runs, "run") + " with no short cuts"});
  }
  for (const core::Ledger::Entry& entry : result.assumptions) {
    if (entry.assumption == core::Assumption::faults && entry.test.empty() && !result.trace)
      rows.push_back({style.dim("faults"), "not tried: " + entry.detail + "; see --faults"});
    if (entry.assumption == core::Assumption::no_assertions && entry.test.empty() && !result.trace)
      rows.push_back(
          {style.dim("results"), "not checked, as the program asserts nothing; see --observer"});
  }
  return table(rows);
}

std::string steps_text(const core::Result& result, std::size_t first, Style style) {
  return Story(result, style).laid_out(whole_story(*result.trace, first));
}

std::string text_report(const core::Result& result, Style style, const std::string& advice) {
  std::string text = headline(result, style);
  const std::string proof =
      style.explains_proof && !result.passes.empty() ? "\n" + proof_text(result, style) : "";
  if (result.verdict == Verdict::error) return text + proof;
  if (result.replay && result.trace) {
    const bool is_same = result.replay->status == core::Replay::Status::same_bug;
    text +=
        is_same ? "The saved bug is still there.\n" : "This is not the verdict that was saved.\n";
  }
  if (!is_bug(result.verdict)) {
    for (const std::string& gap : not_covered(result.assumptions))
      text += "not covered: " + printable(gap) + "\n";
  } else {
    for (const std::string& warning : notes_for_a_bug(result.assumptions))
      text += "note: " + printable(warning) + "\n";
  }
  if (result.trace) text += "\n" + Story(result, style).tell();
  text += coverage_text(result, style);
  if (!result.explanation.empty()) text += "\n" + explanation(result, style);
  text += pointer_to_fix(result) + advice;
  if (!result.outcomes.empty() && !result.trace) text += "\n" + outcomes(result, style);
  return text + proof + "\n" + footer_text(result, style);
}

}  // namespace rouse::reports
