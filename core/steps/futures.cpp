#include "core/steps/futures.hpp"

#include <algorithm>

namespace rouse::core {
namespace {

constexpr std::size_t affecting_all = 0;
std::size_t reading(Resource resource) { return 1 + 2 * std::size_t{resource}; }
std::size_t writing(Resource resource) { return 2 + 2 * std::size_t{resource}; }

bool has_use(const boost::dynamic_bitset<>& uses, std::size_t use) {
  return use < uses.size() && uses[use];
}

void add_use(boost::dynamic_bitset<>& uses, std::size_t use) {
  uses.resize(std::max(uses.size(), use + 1));
  uses.set(use);
}

}  // namespace

Futures::Stack Futures::of(Id owner, Id stack) {
  const auto [entry, is_new] =
      numbers_.try_emplace(std::uint64_t{owner} << 32U | stack, futures_.size());
  if (is_new) futures_.emplace_back();
  return entry->second;
}

void Futures::add(Stack stack, const Footprint& footprint, bool affects_all) {
  Uses more;
  const auto note = [&](std::size_t use) {
    if (!has_use(futures_[stack].uses, use)) add_use(more, use);
  };
  if (affects_all) note(affecting_all);
  for (const Touch& touch : footprint.touches)
    note(touch.use == Use::read ? reading(touch.resource) : writing(touch.resource));
  if (!more.empty()) grow(stack, std::move(more));
}

void Futures::add_step(Stack earlier, Stack later, bool is_same_thread) {
  std::vector<Step>& steps = futures_[later].steps_here;
  if (earlier == later || std::ranges::count(steps, Step{earlier, is_same_thread}) > 0) return;
  steps.push_back({earlier, is_same_thread});
  grow(earlier, futures_[later].uses);
  if (is_same_thread && futures_[later].has_end) add_end(earlier);
}

void Futures::add_end(Stack stack) {
  for (std::vector<Stack> due{stack}; !due.empty();) {
    Future& future = futures_[due.back()];
    due.pop_back();
    if (std::exchange(future.has_end, true)) continue;
    for (const Step& step : future.steps_here) {
      if (step.is_same_thread) due.push_back(step.from);
    }
  }
}

void Futures::grow(Stack stack, Uses more) {
  for (std::vector<Stack> due{stack}; !due.empty();) {
    Future& future = futures_[due.back()];
    due.pop_back();
    const std::size_t size = std::max({more.size(), future.uses.size(), future.ruled_out.size()});
    for (Uses* uses : {&more, &future.uses, &future.ruled_out}) uses->resize(size);
    if (more.is_subset_of(future.uses)) continue;
    is_outdated_ |= more.intersects(future.ruled_out);
    future.uses |= more;
    for (const Step& step : future.steps_here) due.push_back(step.from);
  }
}

bool Futures::may_conflict(Stack stack, const Footprint& footprint) {
  Future& future = futures_[stack];
  const auto for_each_conflict = [&](const auto& visit) {
    visit(affecting_all);
    for (const Touch& touch : footprint.touches) {
      visit(writing(touch.resource));
      if (touch.use != Use::read) visit(reading(touch.resource));
    }
  };
  bool conflicts = !future.has_end || footprint.is_global;
  for_each_conflict([&](std::size_t use) { conflicts |= has_use(future.uses, use); });
  if (!conflicts) for_each_conflict([&](std::size_t use) { add_use(future.ruled_out, use); });
  return conflicts;
}

void Futures::begin_search() {
  is_outdated_ = false;
  for (Future& future : futures_) future.ruled_out.reset();
}

}  // namespace rouse::core
