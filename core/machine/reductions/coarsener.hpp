#pragma once

#include <optional>

#include "core/machine/reductions/capped_spins.hpp"
#include "core/machine/reductions/dead_views.hpp"
#include "core/machine/reductions/delayed_loads.hpp"
#include "core/machine/reductions/quiet_steps.hpp"
#include "core/machine/reductions/symmetry_breaking.hpp"

namespace rouse::core {

/// Takes the machine's steps while coarsening is on, and reviews its assumptions after each.
/// coarsening.hpp describes the reductions.
class Coarsener {
 public:
  explicit Coarsener(Kernel& kernel);
  Coarsener(const Coarsener&) = delete;
  Coarsener& operator=(const Coarsener&) = delete;
  ~Coarsener();

  void switch_on(bool merges_stacks);
  void switch_off();
  [[nodiscard]] bool is_on() const { return frees_.has_value(); }

  /// Prepares the initial state: marks the fresh size classes, and whether descriptors are hidden.
  void start();
  /// Takes one coarse step. If `log` is given, the kernel's own steps that make it up are appended
  /// there.
  void take(Move move, Chooser& chooser, Schedule* log = nullptr);
  /// Takes out the moves that the reductions rule out in the present state.
  void review_moves(std::vector<Move>& moves);
  /// States that were saved earlier can no longer be used.
  void stop_delaying_loads();
  void stop_breaking_symmetry();
  /// The threads that take their first steps in order.
  [[nodiscard]] ThreadMask twins() const;

  [[nodiscard]] bool has_delayed_loads() const { return has_delayed_loads_; }
  [[nodiscard]] bool has_joined_steps() const { return has_joined_steps_; }
  [[nodiscard]] bool has_fresh_classes() const { return !analysis_.fresh_classes.empty(); }
  [[nodiscard]] bool addresses_depend_on_order() const {
    return needs_reuse && !handed_over_.empty();
  }
  [[nodiscard]] Ledger assumptions() const;

 private:
  /// Finds the size classes whose blocks another thread frees.
  class Frees final : private Observer {
   public:
    Frees(Kernel& kernel, std::set<Address>& classes) : Observer(kernel), classes_(classes) {}

   private:
    void on_resumed(ThreadId thread, Id accesses) override;

    std::set<Address>& classes_;
  };

  void take_turn(Move move, Chooser& chooser, Schedule* log);
  void merge_stacks();
  void skip_rounds(ThreadId id, Schedule* log);
  void review();
  void review_twins(Move move);

  Kernel& kernel_;
  DynamicAnalysis& analysis_;
  QuietSteps::Knowledge quiet_knowledge_;
  std::optional<QuietSteps> quiet_;
  std::optional<DelayedLoads> loads_;
  Futures futures_of_views_;
  std::optional<DeadViews> views_;
  SymmetryBreaking::Knowledge twin_knowledge_;
  std::optional<SymmetryBreaking> twins_;
  std::optional<Frees> frees_;
  CappedSpins spins_{kernel_};
  std::set<Address> handed_over_;
  /// Whether the fresh classes have changed since the last initial state.
  bool has_new_addresses_ = false;
  bool merges_stacks_ = false;
  /// Under c11, the order of a library's operations shows in the views.
  bool may_join_steps_ = kernel_.weak_memory() == nullptr;
  bool may_delay_loads_ = kernel_.weak_memory() != nullptr;
  bool has_delayed_loads_ = false;
  /// The image of a known bug may be another.
  bool may_break_symmetry_ = kernel_.settings().symmetry && kernel_.settings().remember_steps &&
                             kernel_.settings().known.empty();
  /// Hiding slows every run down, so it is tried only once threads have met in the system.
  bool may_hide_descriptors_ = kernel_.observations().has_called_system;
  bool has_joined_steps_ = false;
  bool has_capped_a_spin_ = false;
};

}  // namespace rouse::core
