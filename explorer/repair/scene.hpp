#pragma once

// What the templates of edits work on: a program's statements, ranked by how near they are to one
// bug, and the edits that have been proposed for it.

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "core/result/result.hpp"
#include "explorer/repair/editor.hpp"
#include "explorer/repair/operations.hpp"

namespace rouse::repair {

/// The text of each file, by its absolute path.
using Texts = std::map<std::string, std::string>;

struct Edit {
  std::string file;
  int line = 0;
  /// What to do, as a command, and why that helps.
  std::string what;
  std::string why;
  /// Identifies the edit even after other edits have moved its line.
  std::string identity;
  /// Whether it may keep threads apart where the program did not ask for that.
  bool adds_exclusion = false;
};

struct Proposal {
  Edit edit;
  /// The whole file after the edit.
  std::string text;
  /// Lower for an edit that is smaller, or more likely to be right.
  int cost;
};

class Scene {
 public:
  Scene(const Texts& texts, const core::Result& found);

  const core::Result& bug;

  [[nodiscard]] const std::vector<std::unique_ptr<Outline>>& files() const { return files_; }
  [[nodiscard]] const Statements& statements() const { return statements_; }
  [[nodiscard]] const std::vector<Operation>& operations() const { return operations_; }

  /// The statements that have tokens of their own on that line.
  [[nodiscard]] Statements statements_at(const core::Location& location) const;
  /// Whether a thread is stuck at the statement, or the bug shows there.
  [[nodiscard]] bool is_hot(const Statement& statement) const;
  /// 0 for a hot statement, 1 for another in the trace, 2 for one in the same function as those,
  /// and 4 for the rest.
  [[nodiscard]] int distance(const Statement& statement) const;
  [[nodiscard]] bool is_stuck() const;
  /// Whether some function takes this semaphore and then gives it back.
  [[nodiscard]] bool is_used_as_lock(const Operation& take) const;
  /// The statement that gives this semaphore its first value, or null.
  [[nodiscard]] const Statement* set_up_of(const Operation& take) const;
  /// The statements that call this function.
  [[nodiscard]] Statements callers_of(const Statement& body) const;

  /// Ways to write, at `place`, the object of an operation elsewhere, each as a rewriting of
  /// `code`. One function's `q->lock` may be another's `queue.lock`.
  [[nodiscard]] std::vector<std::string> spellings_at(const Statement& place,
                                                      const std::string& key,
                                                      const std::string& code) const;

  void propose(const Editor& editor, const Statement& place, int cost, const std::string& what,
               const std::string& why);
  /// Lets a family make its proposals, and marks them all alike.
  void gather(void (*family)(Scene&), bool adds_exclusion);
  /// Returns the proposals, the cheapest first, and without any that gives the same text as
  /// another.
  std::vector<Proposal> take_proposals();

 private:
  using Lines = std::set<std::pair<std::string, int>>;
  static bool touches(const Lines& lines, const Statement& statement);
  [[nodiscard]] bool is_visible(const std::string& name, const Statement& place) const;

  std::vector<std::unique_ptr<Outline>> files_;
  Statements statements_;
  std::vector<Operation> operations_;
  Names outside_functions_;
  Lines hot_;
  Lines traced_;
  std::vector<Proposal> proposals_;
};

/// Each adds the proposals of one family.
void propose_rechecks(Scene& scene);
void propose_signals(Scene& scene);
void propose_releases(Scene& scene);
void propose_wider_sections(Scene& scene);
void propose_new_sections(Scene& scene);
void propose_orders(Scene& scene);
void propose_copies(Scene& scene);
void propose_turnstiles(Scene& scene);

/// Adds `release` before each way out of these statements that leaves them all.
void release_at_exits(Editor& editor, const Statements& range, const std::string& release);
/// Adds `release` before a return or a throw. If its value may read what the lock guards, that is
/// first saved in a variable.
void release_before(Editor& editor, const Statement& exit, const std::string& release);

/// The variables on which a wait depends, going by its loop or its predicate.
Names awaited_names(const Scene& scene, const Operation& wait);
/// Whether the statement may change one of these variables.
bool changes(const Statement& statement, const Names& names);
/// The variables that the statement itself counts up, or down.
Names counted_by(const Statement& statement, bool upwards);
/// Whether the test of a branch may change anything.
bool has_effects(const Statement& branch);

/// The two accesses of a data race, and the variables that they may be about.
std::vector<const core::Event*> racing_accesses(const core::Result& bug);
Names racing_names(const Scene& scene);

/// The wanted name, with a number after it if the file uses it already.
std::string unused_name(const Outline& file, const std::string& wanted);
/// Declares a mutex above the function or class that holds `place`. Returns whether it is a POSIX
/// mutex, as opposed to a std::mutex.
bool declare_mutex(Editor& editor, const Statement& place, const std::string& name);

/// The declaration of a guard for this mutex, with a name that the function does not use.
std::string guard_on(const std::string& mutex, const Statement& place);

}  // namespace rouse::repair
