#pragma once

#include <deque>
#include <optional>

#include "explorer/repair/scene.hpp"

namespace rouse::repair {

/// The program after some edits.
struct Candidate {
  Texts texts;
  std::vector<Edit> edits;
  /// For each edit, the bug that it was made for, and the candidate that had that bug.
  std::vector<std::string> bugs{};
  const Candidate* parent = nullptr;
  int cost = 0;
};

/// Decides what to check next. An edit that uncovers another bug is built on; the cheapest
/// candidate goes first. Somebody else does the checking.
class RepairSearch {
 public:
  RepairSearch(Texts texts, const core::Result& bug);

  /// Null if there is nothing more to try, as things stand.
  const Candidate* next();

  /// The locations in the result name the files as `texts` does.
  void learn(const Candidate& candidate, const core::Result& bug);

  /// The same without its last edit but one, if that is yet to be tried.
  const Candidate* shorter_than(const Candidate& proved);

 private:
  void propose_for(const Candidate& candidate, const core::Result& bug, int cost);

  std::deque<Candidate> all_;
  std::multimap<int, const Candidate*> untried_;
  std::set<Texts> seen_;
  std::map<const Candidate*, std::string> signatures_;
};

}  // namespace rouse::repair
