#pragma once

// Suggests how to cut the shared data into parts, from sample runs. Words that one lock always
// guards go with that lock, words that one thread alone touches go together, and any other word
// stands alone. Only words that change while there are several threads are cut out at all.
//
// Any suggestion is sound. A poor one only makes steps depend on more parts, or on the world.

#include <vector>

#include "core/machine/machine.hpp"

namespace rouse::core {

/// Words of shared memory, and locks of which a state says whether they are held.
struct DataPart {
  std::vector<Address> words;
  std::vector<ObjectId> locks;
  /// The threads that have been seen to touch it.
  ThreadMask users = 0;

  bool operator==(const DataPart&) const = default;
};

inline constexpr std::size_t most_data_parts = 64;

class DataSurvey : public Instrument {
 public:
  /// Takes a step, to learn from it.
  virtual void take(Move move, Chooser& chooser) = 0;
  [[nodiscard]] virtual std::vector<DataPart> parts() const = 0;
};

/// The machine must see accesses. Its real runs are slower from then on.
std::unique_ptr<DataSurvey> begin_data_survey(Machine& machine);

}  // namespace rouse::core
