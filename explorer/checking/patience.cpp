#include "explorer/checking/patience.hpp"

#include "core/base/error.hpp"

namespace rouse::explorer {

const SizeEstimate& Patience::estimate() {
  return estimate_ ? *estimate_ : estimate_.emplace(estimate_size(machine_));
}

bool Patience::must_give_way() {
  if (!plan_.allowance || machine_.effort() <= *plan_.allowance) return false;
  return !plan_.gives_way_only_to_growth ||
         (machine_.observations().has_untimed_sleep && !estimate().growing.empty());
}

void Patience::stop_if_hopeless(const core::Stats& stats) {
  constexpr std::chrono::seconds effort_before_judging{20};
  if (machine_.budget().limits().is_bounded() ||
      spent_ + machine_.effort() < effort_before_judging || std::exchange(has_judged_size_, true))
    return;
  if (!estimate().growing.empty()) {
    if (!estimate().has_no_end) throw core::Stopped("there are too many states to finish");
    throw core::Stopped(machine_.observations().is_endless ? "the states have no end"
                                                           : "the states have no end in sight");
  }
  // The widest levels are still to come.
  if (machine_.has_main() && machine_.settings().strategy == core::Strategy::automatic &&
      estimate().run_length > 2 * stats.depth)
    throw core::Stopped("there are too many states to finish");
}

}  // namespace rouse::explorer
