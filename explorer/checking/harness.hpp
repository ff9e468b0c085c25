#pragma once

#include <functional>
#include <optional>

#include "core/machine/machine.hpp"

namespace rouse::explorer {

using MachineWork = std::function<void(core::Machine&, core::Result&)>;

/// Owns the one machine of the process, and turns whatever ends some work on it into a verdict.
class Harness {
 public:
  Harness(const core::Program& program, const core::Settings& settings)
      : program_(program), settings_(settings), budget_(settings.limits) {}

  /// Gives the work a new machine. There is no result if the program has loaded more code
  /// meanwhile, since no state that is known fits it any more.
  std::optional<core::Result> start(const core::Model& model, const MachineWork& work);
  /// The same, with the last machine and all that it has learned.
  std::optional<core::Result> resume(const MachineWork& work);

  void drop_machine();
  /// Of all the work so far.
  [[nodiscard]] core::Effort effort() const;
  [[nodiscard]] core::Budget& budget() { return budget_; }

 private:
  std::optional<core::Result> run(const core::Model& model, const MachineWork& work);
  void judge(const core::Model& model, const MachineWork& work, core::Result& result);
  void add_observations(core::Result& result);

  const core::Program& program_;
  const core::Settings& settings_;
  core::Budget budget_;
  std::optional<core::Machine> machine_;
  core::Effort effort_of_earlier_machines_{};
};

/// For work under the model that the settings give. It is begun again until it has a result.
core::Result with_machine(const core::Program& program, const core::Settings& settings,
                          const MachineWork& work);

}  // namespace rouse::explorer
