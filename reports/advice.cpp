#include "reports/advice.hpp"

#include "core/base/text.hpp"
#include "core/result/wording.hpp"
#include "reports/json.hpp"
#include "reports/json_value.hpp"
#include "reports/text.hpp"

namespace rouse::reports {
namespace {

using core::Trial;

std::string answer_of(const Trial& trial) {
  if (trial.result.verdict == Verdict::ok)
    return trial.is_broadcast ? "may be a signal" : "is not needed";
  if (!is_bug(trial.result.verdict)) return "is undecided";
  return trial.is_broadcast ? "must stay a broadcast" : "is needed";
}

std::string option_of(const Trial& trial) {
  return "--" + trial.change.first + " " + trial.change.second;
}

std::string outcome_of(const core::Result& result, Style style) {
  return style.verdict(result.verdict) + ": " + printable(result.message);
}

std::string trial_text(const Trial& trial, Style style) {
  const bool holds = trial.result.verdict == Verdict::ok;
  std::string text = style.bold(printable(trial.change.second)) + "  " +
                     style.dim(printable(trial.location.source)) + "\n  This " +
                     (trial.is_broadcast ? "broadcast " : "signal ") +
                     style.verdict(holds ? Verdict::ok : Verdict::error, answer_of(trial));
  if (holds && !trial.clash) return text + ": proved.\n";
  if (holds)
    return text + ", but not together with the changes above:\n  " +
           outcome_of(*trial.clash, style) + "\n";
  text += (trial.is_broadcast ? ". As a signal:\n  " : ". Without it:\n  ") +
          outcome_of(trial.result, style) + "\n";
  return trial.result.trace ? text +
                                  style.dim("  For the story, run rouse check with " +
                                            printable(option_of(trial))) +
                                  "\n"
                            : text;
}

}  // namespace

std::string advice_text(const core::Advice& advice, Style style) {
  if (advice.unchanged.verdict != Verdict::ok) {
    return text_report(advice.unchanged, style) +
           (is_bug(advice.unchanged.verdict)
                ? "\nThere is advice only for code that is proved; mend this first.\n"
                : "");
  }
  std::string text;
  std::vector<std::string> changes;
  for (const Trial& trial : advice.trials) {
    text += trial_text(trial, style) + "\n";
    if (trial.is_recommended) changes.push_back(printable(option_of(trial)));
  }
  text += style.bold(advice.trials.empty() ? "No run signals or broadcasts."
                     : changes.empty()
                         ? "Nothing to change."
                         : "Recommended, and proved together: " + core::join(changes, " ")) +
          "\n";
  text += "Each proof is for this workload alone; more threads or rounds may need more signals.\n";
  for (const std::string& gap : advice.unchanged.not_covered)
    text += "not covered: " + printable(gap) + "\n";
  return text + "\n" + footer_text(advice.unchanged, style);
}

std::string advice_json(const core::Advice& advice) {
  Json sites = Json::array();
  for (const Trial& trial : advice.trials) {
    const Verdict verdict = trial.result.verdict;
    sites.push_back(
        {{"location", location_json(trial.location)},
         {"op", trial.is_broadcast ? "broadcast" : "signal"},
         {"option", option_of(trial)},
         {"holds",
          verdict == Verdict::ok || is_bug(verdict) ? Json(verdict == Verdict::ok) : Json()},
         {"recommended", trial.is_recommended},
         {"report", report_json(trial.result)},
         {"clash", trial.clash ? report_json(*trial.clash) : Json()}});
  }
  Json json = report_json(advice.unchanged);
  json["sites"] = sites;
  return dump(json);
}

}  // namespace rouse::reports
