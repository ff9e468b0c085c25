#pragma once

// The ways to draw a schedule at random. No one of them finds every kind of bug, so a search lets
// several take turns.

#include <memory>
#include <span>
#include <vector>

#include "core/machine/instruments/sites.hpp"
#include "core/machine/machine.hpp"
#include "explorer/runs/lock_order.hpp"
#include "explorer/runs/random_numbers.hpp"

namespace rouse::explorer {

/// What earlier runs have shown of the program's size.
struct RunProfile {
  std::size_t steps = 1;
  std::vector<std::size_t> steps_of_thread{};
  /// How many steps have begun at each site, if the search tells sites apart.
  std::vector<std::size_t> steps_at_site{};
  /// Whether the program is known to be small. Real threads take time in a large one, so its tests
  /// may rely on a watchdog of several seconds not to expire early.
  bool is_small = false;
  /// Those that begin a nested pair on a cycle of the lock order.
  std::set<Acquisition> inversions{};
};

enum class Style : std::uint8_t {
  /// Each thread runs until it blocks, yields or spins, and then the next in order does.
  calm,
  /// A thread runs for a while, and then a random one does.
  bursts,
  /// The same, but threads that reach one site are held there. It needs Sites.
  stall,
  /// Threads are held before and inside the profile's inversions. It needs Sites.
  inversion,
  uniform,
  partial_order,
  focus,
  weighted,
  pct,
};
inline constexpr std::size_t style_count = static_cast<std::size_t>(Style::pct) + 1;

/// Picks among the threads that can run. Its picks depend only on what `begin` is given, and on the
/// run from there on.
class Sampler {
 public:
  Sampler() = default;
  Sampler(const Sampler&) = delete;
  Sampler& operator=(const Sampler&) = delete;
  virtual ~Sampler() = default;

  /// The profile lasts until the next call.
  virtual void begin(const RunProfile& /*profile*/, RandomNumbers& /*random*/) {}
  /// Whether the thread that took the last step, and can take another, is to do so. That spares
  /// listing the moves.
  virtual bool goes_on(core::ThreadId /*last*/, RandomNumbers& /*random*/) { return false; }
  virtual core::Move pick(std::span<const core::Move> moves, RandomNumbers& random) = 0;
};

std::unique_ptr<Sampler> sampler_for(Style style, core::Machine& machine, core::Sites* sites);
std::unique_ptr<Sampler> burst_sampler(Style style, core::Machine& machine, core::Sites* sites);
std::unique_ptr<Sampler> pct_sampler(core::Machine& machine);

}  // namespace rouse::explorer
