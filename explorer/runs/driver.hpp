#pragma once

// Makes random runs of any length. A run keeps nothing for each step: it is a function of its
// Recipe, and one that fails is made again to write its schedule down.
//
// A Sampler picks among the threads that can run. The driver adds spurious wakeups and early
// timeouts at random, and lets a HangWatch take over now and then. It proves nothing.

#include <array>
#include <functional>
#include <memory>

#include "explorer/runs/hang_watch.hpp"
#include "explorer/runs/runner.hpp"
#include "explorer/runs/samplers.hpp"

namespace rouse::explorer {

/// The part of a run that one sampler schedules, from one seed.
struct Leg {
  /// The number of steps before it.
  std::uint64_t from = 0;
  Style style = Style::calm;
  std::uint64_t seed = 0;
  std::shared_ptr<const RunProfile> profile{};
  /// After how many steps a run that plainly has no end is cut.
  std::uint64_t endless_steps = 2000;
  /// Whether a thread of a large program may be held up, as one of a small program always may.
  bool has_delays = false;
};

struct Recipe {
  core::Model model{};
  /// What the machine had learned when the run began.
  std::uint32_t lessons = 0;
  std::vector<Leg> legs{};
};

enum class RunEnd {
  /// The program ended, with no bug.
  whole,
  bug,
  /// It ended in a bug that had been found before.
  known_bug,
  /// It repeated a state or plainly has no end, and no thread is stuck.
  endless,
  /// It reached the step or the effort at which it was to stop, and can go on.
  stopped,
  /// It taught the machine something that makes it worthless.
  spoiled,
};

class Driver {
 public:
  /// A run as it stands, from which any number of others can go on.
  struct Position {
    Recipe recipe;
    Runner::Position run;
    core::ThreadId last;
  };

  Driver(core::Machine& machine, Progress& progress, Runner::Snapshots snapshots,
         core::Sites* sites = nullptr);
  Driver(const Driver&) = delete;
  Driver& operator=(const Driver&) = delete;
  ~Driver() { end(); }

  /// Begins a run under the machine's model. It first takes in what earlier runs have shown.
  void begin(const Leg& leg);
  /// Begins a run that has been made before.
  void repeat(const Recipe& recipe);
  /// Lets go of the machine, so that another strategy can use it.
  void end();

  /// Goes on until the run ends, has this many steps, or has brought the machine's effort so far.
  RunEnd advance(std::uint64_t steps = without_end, core::Effort effort = core::Effort::max());
  /// Takes a turn of another run.
  void follow(const core::Turn& turn);
  /// Leaves the run from here on to another sampler.
  void begin_leg(Leg leg);

  /// These two need a direct run.
  Position keep();
  void go_to(const Position& position);

  /// The bug that the run has ended in. Unless its turns were written down, it is made again, and
  /// Error is thrown if it then goes another way.
  Counterexample counterexample();
  /// The verdict of that bug.
  [[nodiscard]] Verdict verdict() const { return bug_->verdict; }

  [[nodiscard]] const Recipe& recipe() const { return recipe_; }
  [[nodiscard]] std::uint64_t steps() const { return runner_.steps(); }
  /// The steps of the run since its last leg began.
  [[nodiscard]] RunProfile profile() const;
  /// Whether every run so far has had only one way to go at each point.
  [[nodiscard]] bool has_had_no_choice() const { return choices_ + forks_ == 0; }
  Runner& runner() { return runner_; }

  /// If set, it is called before each step that a thread takes.
  std::function<void(core::ThreadId)> before_step;

 private:
  void start();
  bool skips_setup();
  void set_up();
  void enter(const Leg& leg);
  std::optional<RunEnd> step();
  bool goes_on();
  core::Move pick(const std::vector<core::Move>& moves);
  std::optional<core::Move> disturbance(std::span<const core::Move> others);
  void take(core::Move move);
  RunEnd ending();
  bool has_no_end();

  core::Machine& machine_;
  Progress& progress_;
  std::array<std::unique_ptr<Sampler>, style_count> samplers_;
  RandomNumbers random_{0};
  Runner runner_;
  HangWatch hangs_{machine_};
  bool has_machine_ = false;

  Recipe recipe_;
  /// The index of the next leg, in a run that is being repeated.
  std::size_t next_leg_ = 0;
  Leg leg_;
  Sampler* sampler_ = nullptr;
  std::size_t odds_of_disturbance_ = 0;
  core::ThreadId last_ = 0;
  std::uint64_t next_check_ = 0;
  bool is_stalled_ = false;
  std::optional<Counterexample> bug_;
  core::Effort next_report_{};

  /// The state after the main thread's first step, if that makes no choice and so always comes out
  /// the same; and the model and lessons that it was made with.
  std::optional<core::Checkpoint> after_setup_;
  Recipe recipe_of_setup_;
  /// How often a step has had a choice within it, and how often several moves were open.
  std::uint64_t choices_ = 0;
  std::uint64_t forks_ = 0;

  std::vector<std::size_t> steps_of_thread_;
  /// For each thread that was there at the last check and has not finished since, its steps then.
  std::vector<std::optional<std::size_t>> steps_at_check_;
};

}  // namespace rouse::explorer
