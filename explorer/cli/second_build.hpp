#pragma once

// The sources, built again without optimisation. The audit runs that build to find what the
// optimiser has removed, and its machine code shows the loops as they were written.
//
// Checked code is loaded at a fixed address, so one process cannot hold both builds. A server is
// therefore forked before the first build is loaded. It compiles and loads the second, and forks a
// child for each audit.

#include "explorer/cli/request_server.hpp"
#include "explorer/findings/finding_search.hpp"

namespace rouse::cli {

class SecondBuild {
 public:
  /// With `is_expected`, it is compiled at once if a processor is idle. Otherwise that waits for
  /// its first use.
  SecondBuild(const core::Origin& origin, const core::Limits& limits, bool is_expected);

  /// Whether a check with these settings that passes is followed by an audit of the second build.
  static bool is_audited_under(const core::Settings& settings);

  /// The path of its module, or nothing if it could not be built. It waits for the compiler.
  [[nodiscard]] std::string module() const;

  /// Audits the scenario, if the check of the first build has passed, and adds what that shows.
  void audit(const std::string& scenario, core::Settings settings, const explorer::Triage& triage,
             explorer::Examination& examination) const;

 private:
  RequestServer server_;
};

}  // namespace rouse::cli
