#pragma once

// Symmetry reduction for threads that differ only in the objects and the heap blocks that they own.
// If a program treats such twins alike, every run has a mirror image in which they take their first
// steps in the order of their ids. So only those runs are searched, which is up to n! times fewer.
// It is symmetry breaking, as in SAT solving (Crawford and others, 1996), and needs no canonical
// form.
//
// That the program treats them alike is tested, and not inferred. The state in which they start
// must be its own image under a Renaming, and so must what they did on the way there. Each distinct
// run of a fiber from then on is repeated in the image of its state, and must have the image of its
// result and touch only the images of its words. The same is asked of those runs in turn. Two
// permutations generate all, so the remembered runs end up closed under all. The kernel tells
// threads apart only where a request names one or returns an id, and the search watches for that as
// it does for its other symmetry; see Reductions.
//
// One thing is never symmetric: what the main thread does between two spawns is ordered before the
// later thread only. So no run, and no image of one, may conflict with such an access.

#include <deque>

#include "core/machine/reductions/twins.hpp"

namespace rouse::core {

/// Finds the twins, keeps Slices::twins, and tests the runs.
class SymmetryBreaking final : private Observer {
 public:
  struct Knowledge {
    Twins twins;
    /// The words that were unlike their images at the start, such as the twins' own numbers.
    std::set<Address> pinned;
    std::vector<Renaming> generators;
    /// For each thread, what the main one touches between its spawn and the end of that step.
    std::map<ThreadId, std::vector<Access>> unordered;
    /// By their numbers, the runs that have been tested.
    std::vector<bool> is_tested;
    std::size_t tests = 0;
  };

  SymmetryBreaking(Kernel& kernel, Knowledge& known) : Observer(kernel), known_(known) {}

  /// Returns false if the step has refuted the symmetry.
  bool end_step(Move move);

 private:
  struct Run {
    Snapshot before;
    layout::Slot slot;
    Word input;
    bool is_alone;
  };
  /// What a run has done.
  struct Result {
    Snapshot after;
    Request request;
    bool went_round;
    std::vector<Access> accesses;
    Touches touches;
  };

  /// What a thread has done in the step that started it.
  struct Prologue {
    std::vector<Request> requests;
    std::vector<Access> accesses;
    std::vector<Access> accesses_of_main;
  };

  void on_move() override;
  void on_spawn(ThreadId parent, ThreadId child, const Call& call) override;
  void on_resume(ThreadId thread, Word input) override;
  void on_resumed(ThreadId thread, Id accesses) override;

  bool start_twins();
  void adopt(const Twins& twins);
  bool have_alike_prologues(const Renaming& renaming);
  bool are_alike_now(Renaming& renaming);
  [[nodiscard]] bool meets_spawner(const Run& run, const Result& result) const;
  bool is_new_run();
  Result make(const Run& run);
  bool test(const Run& run);
  bool has_image_in(const Result& image, const Result& own, const Run& run, Renaming& renaming);
  bool are_equivalent(Snapshot first, const Snapshot& second, layout::Slot slot);
  [[nodiscard]] bool is_in_object(Address word) const;
  [[nodiscard]] bool names_an_unlike_word(const Request& request) const;

  Knowledge& known_;
  std::map<ThreadId, Address> arguments_;
  std::map<ThreadId, Prologue> prologues_;
  bool was_alone_ = false;
  Run latest_{};
  std::deque<Run> untested_;
};

}  // namespace rouse::core
