#include "explorer/checking/advice.hpp"

#include <algorithm>
#include <tuple>

#include "core/base/error.hpp"
#include "core/result/wording.hpp"

namespace rouse::explorer {

core::Advice advise(const core::Program& program, const core::Settings& settings,
                    const ShowProgress& show_progress) {
  if (!traits_of(settings.strategy).can_prove) {
    throw core::Error("advice needs proofs; use --strategy auto, states or dpor");
  }
  core::Settings listing = settings;
  listing.lists_signals = true;
  core::Advice advice{check(program, listing, show_progress), {}};
  if (advice.unchanged.verdict != Verdict::ok) return advice;

  std::vector<core::SignalSite> sites = advice.unchanged.signal_sites;
  std::sort(sites.begin(), sites.end(), [](const core::SignalSite& a, const core::SignalSite& b) {
    return std::tie(a.location.file, a.location.line) < std::tie(b.location.file, b.location.line);
  });
  const auto with = [&](const core::Options& changes) {
    core::Settings changed = settings;
    changed.apply(changes);
    return check(program, changed, show_progress);
  };
  core::Options recommended;
  for (const auto& [location, is_broadcast] : sites) {
    const core::Option change{is_broadcast ? "as-signal" : "without-signal",
                              core::describe(location)};
    core::Trial& trial =
        advice.trials.emplace_back(core::Trial{location, is_broadcast, change, with({change})});
    if (trial.result.verdict != Verdict::ok) continue;
    // Two signals can each be spare only because the other is there.
    recommended.push_back(change);
    core::Result together = recommended.size() == 1 ? trial.result : with(recommended);
    trial.is_recommended = together.verdict == Verdict::ok;
    if (trial.is_recommended) continue;
    recommended.pop_back();
    trial.clash = std::move(together);
  }
  return advice;
}

}  // namespace rouse::explorer
