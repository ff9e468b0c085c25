// rouse fix: the diff goes to stdout, and its reasons to stderr.

#include <fmt/format.h>

#include <algorithm>

#include "core/base/elf_file.hpp"
#include "core/base/error.hpp"
#include "core/base/text.hpp"
#include "explorer/cli/commands.hpp"
#include "explorer/cli/jobs.hpp"
#include "explorer/cli/terminal.hpp"
#include "explorer/repair/overlaps.hpp"
#include "explorer/repair/search.hpp"
#include "explorer/repair/sizes.hpp"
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
/// How long the search goes on after a repair that fails at a larger size.
constexpr std::size_t edits_for_a_better_repair = 16;

void say(const std::string& text) { std::fputs(text.c_str(), stderr); }

std::string proof_text(const Judgement& proof) {
  std::string text;
  for (const std::string& gap : not_covered(proof.result.assumptions))
    text += "not covered: " + printable(gap) + "\n";
  return text + proof.footer;
}

std::string sizes_text(const std::vector<repair::LargerSize>& sizes) {
  std::string text;
  for (const auto& [name, result] : sizes) {
    text += reports::wrapped(printable(
        result.verdict == Verdict::ok ? "It is also proved with " + name + "."
        : is_bug(result.verdict)
            ? fmt::format("warning: with {}, there is still a bug, unless the program is not meant "
                          "for that size. {}: {}",
                          name, to_string(result.verdict), result.message)
            : "With " + name + ", it showed no bug, but the proof did not finish."));
  }
  return text.empty() ? text : "\n" + text;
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
    repair::Overlaps overlaps(bench_.texts(), bug, trial_runner());
    std::optional<Proved> proved = find_repair(search, overlaps);
    progress_.clear();
    if (!proved) return report_failure(bug);
    jobs_.cancel();
    while (const Candidate* shorter = search.shorter_than(*proved->candidate)) {
      Judgement judgement = judge(shorter->texts, seconds_ / 3);
      if (judgement.result.verdict != Verdict::ok) break;
      std::optional<Proved> other = reviewed(*shorter, std::move(judgement), overlaps);
      if (!other || other->failed_sizes() > proved->failed_sizes()) break;
      proved = std::move(other);
    }
    return report_repair(*proved);
  }

 private:
  struct Proved {
    const Candidate* candidate;
    Judgement proof;
    std::vector<repair::LargerSize> sizes{};

    [[nodiscard]] std::ptrdiff_t failed_sizes() const {
      return std::ranges::count_if(sizes, [](auto& size) { return is_bug(size.result.verdict); });
    }
  };

  [[nodiscard]] double seconds_left() const {
    return seconds_ -
           std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
  }

  [[nodiscard]] bool may_try(std::size_t begun) const {
    const bool is_early = seconds_ - seconds_left() < seconds_for_unlikely_edits;
    return seconds_left() > 0 &&
           begun < std::min(last_try_, is_early ? most_edits_tried : likely_edits);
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

  std::size_t start(const repair::Trial& trial, double seconds) {
    core::Options options = defaults_;
    options.insert(options.end(), invocation_.options.begin(), invocation_.options.end());
    options.insert(options.end(), trial.options.begin(), trial.options.end());
    core::Origin origin = bench_.copy(started_, trial.texts);
    if (!trial.arguments.empty()) origin.arguments = trial.arguments;
    jobs_.start({started_, origin, invocation_.target.scenario, options, seconds});
    return started_++;
  }

  Judgement await(std::size_t id) {
    while (!ended_.contains(id)) {
      Judgement judgement = jobs_.next();
      bench_.take_back(judgement.id, judgement.result);
      ended_[judgement.id] = std::move(judgement);
    }
    return std::move(ended_.extract(id).mapped());
  }

  Judgement judge(const repair::Texts& texts, double seconds) {
    return await(start({texts}, seconds));
  }

  repair::RunTrial trial_runner() {
    return [this](const repair::Trial& trial) {
      if (seconds_left() <= 0) return core::Result{};
      return await(start(trial, std::min(seconds_ / 30, seconds_left()))).result;
    };
  }

  /// Gives nothing for a proved candidate that takes concurrency away.
  std::optional<Proved> reviewed(const Candidate& candidate, Judgement proof,
                                 repair::Overlaps& overlaps) {
    const bool may_lose = std::ranges::any_of(candidate.edits, &repair::Edit::adds_exclusion);
    if (const repair::SharedPlace* lost = may_lose ? overlaps.lost_in(candidate.texts) : nullptr) {
      lost_overlap_ = fmt::format("{}:{}", bench_.name_of(lost->file), lost->line);
      return std::nullopt;
    }
    auto sizes = repair::try_larger_sizes(candidate.texts, proof.result, trial_runner());
    return Proved{&candidate, std::move(proof), std::move(sizes)};
  }

  /// Results are taken in the order in which their checks began, so that timing decides nothing.
  std::optional<Proved> find_repair(repair::RepairSearch& search, repair::Overlaps& overlaps) {
    std::map<std::size_t, const Candidate*> open;
    std::optional<Proved> best;
    for (;;) {
      while (open.size() < jobs_.width() && may_try(tried_ + open.size())) {
        const Candidate* candidate = search.next();
        if (candidate == nullptr) break;
        open[start({candidate->texts}, std::min(seconds_ / 3, seconds_left()))] = candidate;
      }
      if (open.empty()) return best;
      const auto [id, candidate] = *open.begin();
      progress_.show(
          fmt::format("edit {}: {}", tried_ + 1, place_and_deed(candidate->edits.back())));
      Judgement judgement = await(id);
      open.erase(id);
      ++tried_;
      if (judgement.result.verdict != Verdict::ok) {
        if (judgement.result.verdict == Verdict::incomplete && !unproved_)
          unproved_ = {candidate, judgement};
        search.learn(*candidate, judgement.result);
        continue;
      }
      std::optional<Proved> proved = reviewed(*candidate, std::move(judgement), overlaps);
      if (!proved) continue;
      if (proved->failed_sizes() == 0) return proved;
      last_try_ = std::min(last_try_, tried_ + edits_for_a_better_repair);
      for (repair::LargerSize size : proved->sizes) {
        size.result.message += ", with " + size.name;
        search.learn(*candidate, size.result);
      }
      if (!best || proved->failed_sizes() < best->failed_sizes()) best = std::move(proved);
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
        proof_text(proved.proof) + sizes_text(proved.sizes));
    if (invocation_.writes) bench_.save(repair.texts);
    say(invocation_.writes ? "\nThe diff is applied.\n"
                           : "\nNo file was changed; --write applies the diff.\n");
    return 0;
  }

  [[nodiscard]] int report_failure(const core::Result& bug) const {
    say(fmt::format("{}: {}\n\n", to_string(bug.verdict), printable(bug.message)));
    std::string text = tried_ == 0
                           ? "None of the edits that rouse knows fits this bug."
                           : "No repair was found, of " + core::counted(tried_, "edit") + " tried.";
    if (!lost_overlap_.empty())
      text += " An edit that ends the bug was refused, because two threads could no longer be at " +
              printable(lost_overlap_) + " together.";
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
  std::size_t last_try_ = most_edits_tried;
  std::map<std::size_t, Judgement> ended_;
  std::optional<Proved> unproved_;
  std::string lost_overlap_;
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
