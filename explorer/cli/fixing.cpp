// rouse fix: the diff goes to stdout, and its reasons to stderr.

#include <fmt/format.h>

#include <algorithm>

#include "core/base/elf_file.hpp"
#include "core/base/error.hpp"
#include "core/base/text.hpp"
#include "explorer/cli/commands.hpp"
#include "explorer/cli/jobs.hpp"
#include "explorer/cli/terminal.hpp"
#include "explorer/repair/search.hpp"
#include "explorer/repair/strengthening.hpp"
#include "explorer/repair/workbench.hpp"
#include "explorer/toolchain/compile_commands.hpp"

namespace rouse::cli {
namespace {

using repair::Candidate;
using reports::printable;

constexpr double usual_seconds = 300;
/// The likely edits are all tried, and the rest while they come cheap.
constexpr std::size_t likely_edits = 40;
constexpr std::size_t most_edits_tried = 200;
constexpr double seconds_for_unlikely_edits = 40;

void say(const std::string& text) { std::fputs(text.c_str(), stderr); }

std::string proof_text(const Judgement& proof) {
  std::string text;
  for (const std::string& gap : not_covered(proof.result.assumptions))
    text += "not covered: " + printable(gap) + "\n";
  return text + proof.footer;
}

class Mender {
 public:
  Mender(const Invocation& invocation, const core::Settings& settings)
      : invocation_(invocation),
        bench_(invocation.target.origin()),
        jobs_(settings),
        seconds_(settings.limits.seconds > 0 ? settings.limits.seconds : usual_seconds) {}

  int run() {
    const Judgement first = judge(bench_.texts(), seconds_);
    const core::Result& bug = first.result;
    if (bug.verdict == Verdict::error) throw core::Error(bug.message);
    if (bug.verdict == Verdict::incomplete)
      throw core::Stopped("no bug was found to mend, and no proof either: " + bug.message);
    if (bug.verdict == Verdict::ok) {
      say("ok: there is nothing to mend\n" + proof_text(first));
      return 0;
    }
    if (const std::optional<int> status = mend_orders(bug)) return *status;
    repair::RepairSearch search(bench_.texts(), bug);
    std::optional<Proved> proved = find_repair(search);
    progress_.clear();
    if (!proved) return report_failure(bug);
    jobs_.cancel();
    while (const Candidate* shorter = search.shorter_than(*proved->candidate)) {
      Judgement judgement = judge(shorter->texts, seconds_ / 3);
      if (judgement.result.verdict != Verdict::ok) break;
      proved = {shorter, std::move(judgement)};
    }
    return report_repair(*proved);
  }

 private:
  struct Proved {
    const Candidate* candidate;
    Judgement proof;
  };

  [[nodiscard]] double seconds_left() const {
    return seconds_ -
           std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
  }

  [[nodiscard]] bool may_try(std::size_t begun) const {
    const bool is_early = seconds_ - seconds_left() < seconds_for_unlikely_edits;
    return seconds_left() > 0 && begun < (is_early ? most_edits_tried : likely_edits);
  }

  std::optional<int> mend_orders(const core::Result& bug) {
    // Under auto, a search under c11 that does not finish would count as a proof.
    const core::Options usual =
        std::exchange(defaults_, {{"strategy", "auto"}, {"memory-model", "c11"}});
    std::map<repair::Texts, Judgement> proofs;
    const std::optional<Candidate> mended =
        repair::strengthened(bench_.texts(), bug, [&](const repair::Texts& texts) {
          progress_.show(fmt::format("memory orders: check {}", started_));
          if (seconds_left() <= 0) return false;
          proofs[texts] = judge(texts, std::min(seconds_ / 10, seconds_left()));
          return proofs[texts].result.verdict == Verdict::ok;
        });
    defaults_ = usual;
    progress_.clear();
    if (!mended) return std::nullopt;
    return report_repair({&*mended, proofs.at(mended->texts)});
  }

  std::size_t start(const repair::Texts& texts, double seconds) {
    core::Options options = defaults_;
    options.insert(options.end(), invocation_.options.begin(), invocation_.options.end());
    jobs_.start(
        {started_, bench_.copy(started_, texts), invocation_.target.scenario, options, seconds});
    return started_++;
  }

  Judgement next_judgement() {
    Judgement judgement = jobs_.next();
    bench_.take_back(judgement.id, judgement.result);
    return judgement;
  }

  Judgement judge(const repair::Texts& texts, double seconds) {
    start(texts, seconds);
    return next_judgement();
  }

  /// Results are taken in the order in which their checks began, so that timing decides nothing.
  std::optional<Proved> find_repair(repair::RepairSearch& search) {
    std::map<std::size_t, const Candidate*> open;
    std::map<std::size_t, Judgement> ended;
    for (;;) {
      while (open.size() < jobs_.width() && may_try(tried_ + open.size())) {
        const Candidate* candidate = search.next();
        if (candidate == nullptr) break;
        open[start(candidate->texts, std::min(seconds_ / 3, seconds_left()))] = candidate;
      }
      if (open.empty()) return std::nullopt;
      const auto [id, candidate] = *open.begin();
      progress_.show(
          fmt::format("edit {}: {}", tried_ + 1, place_and_deed(candidate->edits.back())));
      while (!ended.contains(id)) {
        Judgement judgement = next_judgement();
        ended[judgement.id] = std::move(judgement);
      }
      open.erase(id);
      ++tried_;
      Judgement judgement = std::move(ended.extract(id).mapped());
      if (judgement.result.verdict == Verdict::ok) return Proved{candidate, std::move(judgement)};
      if (judgement.result.verdict == Verdict::incomplete && !unproved_)
        unproved_ = {candidate, judgement};
      search.learn(*candidate, judgement.result);
    }
  }

  [[nodiscard]] std::string place_and_deed(const repair::Edit& edit) const {
    return printable(fmt::format("{}:{}: {}", bench_.name_of(edit.file), edit.line, edit.what));
  }

  [[nodiscard]] int report_repair(const Proved& proved) const {
    const Candidate& repair = *proved.candidate;
    print(bench_.diff(repair.texts));
    for (std::size_t i = 0; i < repair.edits.size(); ++i) {
      if (i < repair.bugs.size()) say("\n" + printable(repair.bugs[i]) + "\n");
      say("  " + place_and_deed(repair.edits[i]) + "\n" +
          reports::wrapped(printable(repair.edits[i].why), "  "));
    }
    say("\nok: with this diff, there is no bug in any interleaving under these settings\n" +
        proof_text(proved.proof));
    if (invocation_.writes) bench_.save(repair.texts);
    say(invocation_.writes ? "\nThe diff is applied.\n"
                           : "\nNo file was changed; --write applies the diff.\n");
    return 0;
  }

  [[nodiscard]] int report_failure(const core::Result& bug) const {
    say(fmt::format("{}: {}\n\n", to_string(bug.verdict), printable(bug.message)));
    std::string text =
        tried_ == 0 ? "None of the edits that rouse knows fits this bug."
                    : "No repair was proved, of " + core::counted(tried_, "edit") + " tried.";
    if (seconds_left() <= 0) text += " The time ran out; --time-limit gives more.";
    say(reports::wrapped(text + " No file was changed. rouse check tells the bug's story."));
    if (!unproved_) return 1;
    say("\nThis showed no bug, but its proof did not finish (" +
        printable(unproved_->proof.result.message) + "):\n");
    for (const repair::Edit& edit : unproved_->candidate->edits)
      say("  " + place_and_deed(edit) + "\n");
    return 1;
  }

  const Invocation& invocation_;
  repair::Workbench bench_;
  Jobs jobs_;
  ProgressLine progress_;
  double seconds_;
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  /// A scenario's own choice of strategy may be one that proves nothing.
  core::Options defaults_{{"strategy", "auto"}};
  std::size_t started_ = 0;
  std::size_t tried_ = 0;
  std::optional<Proved> unproved_;
};

}  // namespace

int fix_command(const Invocation& invocation) {
  for (const std::string& file : invocation.target.origin().sources) {
    if (core::is_elf_file(file) || toolchain::is_compile_commands(file))
      throw core::Error("rouse fix edits sources; name those and their flags in place of " + file);
  }
  for (const std::string& word : invocation.target.words) {
    if (!is_path(word))
      throw core::Error("rouse fix takes source files; `rouse exercise " + word +
                        "` writes one for a bug of the catalogue");
    if (word.ends_with(".rouse"))
      throw core::Error(word + " is already built; name its source files");
  }
  core::Settings settings;
  settings.apply(invocation.options);
  if (!traits_of(settings.strategy).can_prove || settings.strategy == core::Strategy::dpor)
    throw core::Error(
        "rouse fix needs a full proof, so --strategy must be auto, states or symbolic");
  if (!settings.as_signal.empty() || !settings.without_signal.empty() || !settings.as_order.empty())
    throw core::Error(
        "rouse fix proves the code as it is written; leave out --as-signal, --without-signal and "
        "--as-order");
  return Mender(invocation, settings).run();
}

}  // namespace rouse::cli
