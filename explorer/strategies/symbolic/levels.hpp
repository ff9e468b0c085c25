#pragma once

#include <vector>

#include "core/machine/instruments/data_survey.hpp"

namespace rouse::explorer {

/// A state as the diagrams hold it: its world, and then a value for each level.
using Tuple = std::vector<core::Id>;

/// The order of the levels. Each stands for a spawned thread or a data part. A diagram is small if
/// levels that depend on each other are close, so a thread comes near the parts that it uses.
/// Threads that use none come last, in the order of their ids.
class Levels {
 public:
  explicit Levels(const std::vector<core::DataPart>& parts);

  /// It is no_thread for a data part.
  [[nodiscard]] core::ThreadId thread_at(std::size_t level) const {
    return level >= ordered_.size() ? static_cast<core::ThreadId>(level - of_data_.size())
                                    : ordered_[level].thread;
  }
  [[nodiscard]] core::Id data_at(std::size_t level) const { return ordered_[level].data; }
  [[nodiscard]] std::size_t of_thread(std::size_t id) const {
    return id < of_threads_.size() ? of_threads_[id] : id + of_data_.size();
  }
  [[nodiscard]] std::size_t of_data(std::size_t part) const { return of_data_[part]; }

  /// These convert from and to the lists of core::DataParts.
  [[nodiscard]] Tuple tuple_of(const core::Parts& parts) const;
  [[nodiscard]] core::Parts parts_of(const Tuple& tuple) const;

 private:
  struct Level {
    core::ThreadId thread = core::no_thread;
    core::Id data = core::no_id;
  };

  /// The first stands for the world, with the main thread.
  std::vector<Level> ordered_{{0}};
  std::vector<std::size_t> of_threads_;
  std::vector<std::size_t> of_data_;
};

}  // namespace rouse::explorer
