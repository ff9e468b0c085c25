#pragma once

// Cuts parts out of the world, so that a step which works on one link of a pipeline is the same
// step whatever the other links hold. What is left of the world has zeros in their place.
//
// Which parts a step depends on is observed: they are those that hold a word which its runs or the
// kernel have touched (see TouchedWords), or a lock that it has named.

#include <functional>

#include "core/machine/instruments/data_survey.hpp"

namespace rouse::core {

/// Converts between the machine's states and lists of parts that end with a value for each data
/// part. With no data parts, such a list is the machine's own.
class DataParts {
 public:
  DataParts(Machine& machine, std::vector<DataPart> parts);

  [[nodiscard]] std::size_t count() const { return parts_.size(); }
  [[nodiscard]] const std::vector<DataPart>& parts() const { return parts_; }

  /// The parts of the present state. They last until the next call.
  const Parts& split();
  StateKey key_of(const Parts& parts);

  /// Calls `act`, which takes a step of the thread or tests whether it can run, and adds the data
  /// parts that this depends on to the list. Pass no_thread if it looks at all threads.
  void note_touched(ThreadId mover, std::vector<Id>& touched, const std::function<void()>& act);

 private:
  /// Where a word or a lock is kept.
  struct Place {
    Address key;
    Id part;
    Id index;
  };

  Id cut(Id world);
  Id join(std::span<const Id> cut_world);
  void remember(Id world, Id cut_world);

  Machine& machine_;
  std::vector<DataPart> parts_;
  /// Both are sorted by key: the address of a word, or the id of a lock.
  std::vector<Place> words_;
  std::vector<Place> locks_;
  /// For each part, its values: the words, and then a number for each lock.
  std::vector<ListInterner<Address>> values_;
  /// Each is what is left of a world, followed by the values of the data parts.
  ListInterner<Id> cut_worlds_;
  std::vector<Id> cut_by_whole_;
  std::vector<Id> whole_by_cut_;
  Parts split_;
  Parts scratch_;
};

}  // namespace rouse::core
