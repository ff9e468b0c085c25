#include "explorer/runs/novelty.hpp"

#include <algorithm>

#include "core/base/interner.hpp"

namespace rouse::explorer {

void Novelty::begin() {
  last_at_object_.clear();
  steps_at_site_.clear();
  moments_.clear();
}

void Novelty::see(core::ThreadId thread, std::uint64_t step) {
  const core::Id site = sites_.site_of(thread);
  if (site >= steps_at_site_.size()) steps_at_site_.resize(site + 1);
  ++steps_at_site_[site];
  const core::ObjectId object = machine_.intent(thread).object;
  if (object >= last_at_object_.size()) last_at_object_.resize(object + 1);
  const Visit last = std::exchange(last_at_object_[object], {site, thread});
  const std::uint64_t pair = std::uint64_t{last.site} << 32U | std::uint64_t{site + 1} << 1U |
                             (last.thread == thread ? 1 : 0);
  std::uint64_t& recent = recent_pairs_[core::mix(pair) % recent_pairs_.size()];
  if (std::exchange(recent, pair) != pair && pairs_.insert(pair).second) moments_.push_back(step);
}

std::vector<std::uint64_t> Novelty::moments(std::size_t most) const {
  // Each with its distance from the one before.
  std::vector<std::pair<std::uint64_t, std::uint64_t>> spaced;
  std::uint64_t before = 0;
  for (const std::uint64_t moment : moments_)
    spaced.emplace_back(moment - std::exchange(before, moment), moment);
  std::ranges::sort(spaced, std::greater{});
  std::vector<std::uint64_t> chosen;
  for (std::size_t i = 0; i < std::min(most, spaced.size()); ++i)
    chosen.push_back(spaced[i].second);
  return chosen;
}

}  // namespace rouse::explorer
