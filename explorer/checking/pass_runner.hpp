#pragma once

#include "explorer/checking/harness.hpp"
#include "explorer/strategies/strategy.hpp"

namespace rouse::explorer {

/// Makes the passes of one check, as the planner asks for them.
class PassRunner {
 public:
  /// What a pass has to report, if its verdict should stand.
  struct Report {
    core::Result result;
    Share share;
    bool has_only_runs = false;
  };

  PassRunner(const core::Program& program, const core::Settings& settings,
             std::function<void(const core::Stats&)> show_progress, const Share& share)
      : settings_(settings),
        harness_(program, settings),
        show_progress_(std::move(show_progress)),
        share_(share) {}

  core::Pass run(const core::Plan& plan);

  /// That of the pass with this index, with the time and the audited runs of the whole check.
  Report report_of(std::size_t pass);

 private:
  /// A bug that a story pass is to tell.
  struct UntoldBug {
    Counterexample bug;
    std::vector<std::uint64_t> shared_words;
    /// If whole runs have met it: their strategy and their counts.
    std::optional<core::Strategy> strategy{};
    core::Stats stats{};
  };

  std::optional<core::Result> search(core::Pass& pass);
  std::optional<core::Result> make_runs(core::Pass& pass);
  std::optional<core::Result> sample(core::Pass& pass);
  std::optional<core::Result> sample_unoptimised(core::Pass& pass);
  std::optional<core::Result> look_for_spin(core::Pass& pass);
  std::optional<core::Result> tell_story(core::Pass& pass);
  void begin_progress(const core::Plan& plan);
  void limit_effort(core::Machine& machine, const core::Plan& plan);
  [[nodiscard]] RunAllowance allowance_of(const core::Plan& plan) const;
  void run_on(core::Machine& machine, core::Pass& pass, core::Result& result);
  [[nodiscard]] core::Stats with_earlier_runs(core::Stats stats) const;
  void search_on(core::Machine& machine, core::Pass& pass, core::Result& result);
  void conclude(core::Machine& machine, const Conclusion& conclusion, core::Result& result) const;
  void leave_untold(core::Machine& machine, const Counterexample& bug, const core::Model& model,
                    core::Pass& pass, core::Result& result);
  [[nodiscard]] bool are_free_sleeps_refuted(const core::Machine& machine) const;

  const core::Settings& settings_;
  Harness harness_;
  std::function<void(const core::Stats&)> show_progress_;
  Share share_;
  /// That of the latest search. Its audit and its story go on with it.
  Progress progress_;
  /// The machine of that search, whose effort is looked at as progress is shown.
  core::Machine* polled_ = nullptr;
  std::optional<UntoldBug> untold_;
  std::vector<Report> reports_;
  std::uint64_t audit_runs_ = 0;
  /// The runs of the searches before the latest, and the coverage of all that have gathered it.
  core::Stats earlier_runs_;
  std::optional<core::Coverage> coverage_;
  std::optional<std::string> first_output_;
};

}  // namespace rouse::explorer
