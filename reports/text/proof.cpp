#include "reports/text/proof.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "core/base/text.hpp"

namespace rouse::reports {
namespace {

using core::Assurance;
using core::Ending;
using core::Pass;
using core::Purpose;

/// What the pass has chosen in order to have fewer states.
std::string abstractions_of(const Pass& pass) {
  const core::Model model = pass.model_used();
  std::string text;
  if (model.sleeps_are_free) text += " A sleep may take any time at all.";
  for (const core::Ledger::Entry& entry : pass.assumptions) {
    if (entry.assumption != core::Assumption::printed_counters) continue;
    text += " What is counted at " + entry.detail +
            " is left out of the states, and every step checks that it decides nothing.";
  }
  if (model.hides_clock)
    text += " The readings of the clock are left out, since they decide nothing.";
  if (model.looks_ahead()) text += " Only the random numbers that seem to matter are tried.";
  return text;
}

std::string purpose_text(const Pass& pass, const core::Settings& settings) {
  switch (pass.plan.purpose) {
    case Purpose::first_runs:
      return "Run the program from start to end a few times, to learn its size.";
    case Purpose::whole_runs:
      return "Make whole runs, and branch from the moments at which they do something new, since "
             "the proof has not finished.";
    case Purpose::proof:
      if (pass.plan.model.is_weak && !settings.model().is_weak)
        return "Search again under c11, since the program uses memory orders weaker than seq_cst.";
      return traits_of(settings.strategy).can_prove ? "Search every interleaving for a bug."
                                                    : "Search some interleavings for a bug.";
    case Purpose::short_runs:
      return "Make short runs with plain random numbers, since the states kept growing.";
    case Purpose::timed_proof:
      return "Search with sleeps that take the time they say, since the states kept growing while "
             "they could take any.";
    case Purpose::fewer_states:
      return "Search again with sleeps that take the time they say, which may leave fewer states.";
    case Purpose::wider_draws:
      return "Search again with more random numbers, since a thread may seem stuck only because "
             "one number stood for many.";
    case Purpose::rare_draws:
      return "Search again, and also try the random numbers that freed the stuck thread in a run "
             "that drew from the whole range.";
    case Purpose::real_draws:
      return "Search again with the generator's own numbers, since the bug may be due to those "
             "that stood in for them.";
    case Purpose::real_sleeps:
      return "Search again with sleeps that take the time they say, to see whether the bug needs "
             "longer ones.";
    case Purpose::long_text:
      return "Search again with hidden counters and times written at their longest, since the "
             "program keeps text that is made from them.";
    case Purpose::audit:
      return "Audit the proof with random runs of the exact program. They take none of its short "
             "cuts, and each has other random numbers and other bytes in fresh memory.";
    case Purpose::unoptimised_audit:
      return "Audit an unoptimised build of the same sources with random runs, since the optimiser "
             "may have removed an access or a test.";
    case Purpose::cut_steps:
      return "A step ran too long, and may be a spin on a plain variable. Look for its race with "
             "random runs in which long loops yield.";
    case Purpose::story:
      return "Look for a short way to that bug, under the settings with which it showed.";
    case Purpose::experiment:
      break;
  }
  return fmt::format("Search briefly with --{} {}, to see whether the bug depends on that.",
                     pass.change->first, pass.change->second);
}

std::string ending_text(const Pass& pass) {
  switch (pass.ending) {
    case Ending::proved:
      return pass.facts.is_endless
                 ? "Proved under these rules: however long the loops go on, they only come back to "
                   "states that were searched, and none of those has a bug or leaves a thread "
                   "stuck."
                 : "Proved under these rules: no interleaving has a bug.";
    case Ending::no_bug_found:
      return "It found no bug.";
    case Ending::found:
      return fmt::format("It found a bug: {}.", to_string(pass.verdict));
    case Ending::refuted:
      return fmt::format("A run broke the assumption {}, so this pass does not count.",
                         spec_of(*pass.refuted).id);
    case Ending::out_of_work:
      return "It used up the work that it was given.";
    case Ending::incomplete:
      return "It did not finish: " + pass.message + ".";
    case Ending::error:
      break;
  }
  return "It met an error.";
}

std::string work_text(const Pass& pass) {
  std::vector<std::string> parts;
  if (pass.states > 0 && pass.states != ~std::uint64_t{0})
    parts.push_back(core::counted(pass.states, "state"));
  if (pass.runs > 0) parts.push_back(core::counted(pass.runs, "run"));
  parts.push_back(core::counted(pass.effort.count(), "unit") + " of work");
  std::string text = "It took " + core::in_prose(parts) + ".";
  if (pass.restarts > 0)
    text += " It began again " + core::counted(pass.restarts, "time") +
            ", as it learned where threads can interfere";
  std::vector<std::string> dropped;
  for (const core::Assumption reduction : pass.dropped) dropped.emplace_back(spec_of(reduction).id);
  if (!dropped.empty()) text += ", and on the way gave up " + core::in_prose(dropped);
  return text + (pass.restarts > 0 ? "." : "");
}

/// A paragraph whose first line begins with the label.
std::string hanging(const std::string& label, const std::string& text) {
  return wrapped(printable(text), std::string(label.size(), ' ')).replace(0, label.size(), label);
}

constexpr std::array<std::pair<Assurance, const char*>, 3> assurance_headings{{
    {Assurance::checked,
     "Assumed, and checked on every state. Had a run broken one, the search would have begun again "
     "without it."},
    {Assurance::sampled, "Not covered by the search, but sampled by some runs."},
    {Assurance::trusted, "Not covered: nothing has looked for a bug in these."},
}};

}  // namespace

std::string reason_for(const core::Result& result, std::size_t pass) {
  const Pass& made = result.passes[pass];
  const bool is_repeat = pass > 0 && result.passes[pass - 1].ending == Ending::refuted;
  return (is_repeat ? "Begin again without that assumption. " : "") +
         purpose_text(made, result.settings) +
         (made.plan.purpose == Purpose::story ? "" : abstractions_of(made));
}

core::Options options_of(const Pass& pass, const core::Settings& settings) {
  core::Settings used = settings.fixed_to(pass.plan.model);
  if (pass.change) used.apply({*pass.change});
  return used.described(used.model());
}

std::string proof_text(const core::Result& result, Style style) {
  std::string text = style.bold("Passes") + "\n";
  for (std::size_t i = 0; i < result.passes.size(); ++i) {
    text += hanging(fmt::format("{:>3}. ", i + 1), reason_for(result, i));
    text += hanging("     ", ending_text(result.passes[i]) + " " + work_text(result.passes[i]));
    if (result.passes[i].stands && result.passes.size() > 1)
      text += hanging("     ", "The verdict is that of this pass.");
  }
  text += style.dim(wrapped(
      "A million units of work take about a second, and are the same on every machine.", "     "));
  const core::Ledger& ledger = result.assumptions;
  for (const auto& [assurance, heading] : assurance_headings) {
    std::string entries;
    for (const core::Ledger::Entry& entry : ledger) {
      if (ledger.assurance_of(entry) != assurance) continue;
      const core::AssumptionSpec& spec = entry.spec();
      entries += hanging(
          "  - ", fmt::format("[{}] {}{}", spec.id, entry.text(),
                              spec.option.empty() ? "" : fmt::format(" (see `{}`)", spec.option)));
    }
    if (!entries.empty()) text += "\n" + style.bold(wrapped(heading)) + entries;
  }
  return text;
}

std::string assumptions_markdown() {
  std::string text;
  const auto add_table = [&](const char* heading, const char* column, const auto& belongs) {
    text += fmt::format(
        "\n### {}\n\n| id | kind | {} | lifted or widened by |\n| --- | --- | --- | --- |\n",
        heading, column);
    for (const core::AssumptionSpec& spec : core::assumption_specs()) {
      const core::Ledger::Entry entry{"", spec.assumption, std::string(spec.usual_detail)};
      if (!belongs(entry)) continue;
      std::string words = entry.text();
      core::replace_all(words, "_", "\\_");
      text += fmt::format("| `{}` | {}{} | {} | {} |\n", spec.id, to_string(spec.assurance),
                          spec.is_sampled_by_audit ? " by the audit" : "", words,
                          spec.option.empty() ? "" : fmt::format("`{}`", spec.option));
    }
  };
  const auto is_checked = [](const core::Ledger::Entry& entry) {
    return entry.spec().assurance == Assurance::checked;
  };
  add_table("Checked on every state", "what is assumed", is_checked);
  add_table("Listed as `not covered` when the program reaches them", "what is not covered",
            [](const core::Ledger::Entry& entry) { return entry.is_gap(); });
  add_table(
      "Listed only in `assumptions` and by `--explain-proof`", "what is not covered",
      [&](const core::Ledger::Entry& entry) { return !entry.is_gap() && !is_checked(entry); });
  return text;
}

}  // namespace rouse::reports
