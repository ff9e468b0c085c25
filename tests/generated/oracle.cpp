// Tries every interleaving of a plan's single operations, with vector clocks. It shares no code
// with rouse, and takes no short cut but to pass over a state that it has seen.

#include <algorithm>
#include <array>
#include <unordered_set>

#include "plan.hpp"

namespace generated {
namespace {

constexpr int most_threads = 4;
constexpr int most_variables = 2;

using Times = std::array<std::uint8_t, most_threads>;

void take_in(Times& into, const Times& other) {
  for (int i = 0; i < most_threads; ++i) into[i] = std::max(into[i], other[i]);
}

struct World {
  std::array<std::uint8_t, most_threads> next{};
  std::array<bool, most_threads> has_started{true};
  std::array<Times, most_threads> times{{{1}}};
  std::array<bool, locks> is_locked{};
  std::array<Times, locks> lock_times{};
  std::array<std::uint8_t, semaphores> permits{};
  std::array<Times, semaphores> post_times{};
  std::array<bool, most_variables> is_raised{};
  std::array<Times, most_variables> flag_times{};
  /// When each thread last did so.
  std::array<Times, most_variables> read{};
  std::array<Times, most_variables> written{};
};

class Oracle {
 public:
  explicit Oracle(const Plan& plan) : plan_(plan) {}

  std::optional<bool> answer() {
    visit({});
    return deadlocks_ ? std::nullopt : std::optional{races_};
  }

 private:
  [[nodiscard]] bool has_ended(const World& world, int thread) const {
    return world.has_started[thread] && world.next[thread] >= plan_.threads[thread].size();
  }

  [[nodiscard]] bool can_do(const World& world, const Operation& operation) const {
    if (operation.act == Act::lock) return !world.is_locked[operation.object];
    if (operation.act == Act::wait) return world.permits[operation.object] > 0;
    return operation.act != Act::join || has_ended(world, operation.object);
  }

  /// The others may go on after the main thread's last operation, since its exit can come late.
  void visit(const World& world) {
    if (!seen_.emplace(reinterpret_cast<const char*>(&world), sizeof world).second) return;
    bool is_stuck = !has_ended(world, 0);
    for (int thread = 0; thread < static_cast<int>(plan_.threads.size()); ++thread) {
      if (!world.has_started[thread] || has_ended(world, thread)) continue;
      const Operation& operation = plan_.threads[thread][world.next[thread]];
      if (!can_do(world, operation)) continue;
      is_stuck = false;
      World after = world;
      ++after.next[thread];
      perform(after, thread, operation);
      visit(after);
    }
    deadlocks_ = deadlocks_ || is_stuck;
  }

  void perform(World& world, int thread, const Operation& operation) {
    Times& own = world.times[thread];
    const int object = operation.object;
    const auto give = [&](Times& into) {
      take_in(into, own);
      ++own[thread];
    };
    const auto follow = [&](const Times& earlier) {
      for (int other = 0; other < most_threads; ++other)
        races_ = races_ || earlier[other] > own[other];
    };
    const bool is_relaxed = operation.style % 2 == 1;
    switch (operation.act) {
      case Act::write:
      case Act::renew:
        follow(world.read[object]);
        follow(world.written[object]);
        world.written[object][thread] = own[thread];
        break;
      case Act::read:
        follow(world.written[object]);
        world.read[object][thread] = own[thread];
        break;
      case Act::lock:
        world.is_locked[object] = true;
        take_in(own, world.lock_times[object]);
        break;
      case Act::unlock:
        world.is_locked[object] = false;
        give(world.lock_times[object]);
        break;
      case Act::post:
        ++world.permits[object];
        give(world.post_times[object]);
        break;
      case Act::wait:
        --world.permits[object];
        take_in(own, world.post_times[object]);
        break;
      case Act::spawn:
        world.has_started[object] = true;
        world.times[object][object] = 1;
        give(world.times[object]);
        break;
      case Act::join:
        take_in(own, world.times[object]);
        break;
      case Act::raise:
        world.is_raised[object] = true;
        if (!is_relaxed) give(world.flag_times[object]);
        break;
      case Act::if_raised:
        if (!world.is_raised[object]) ++world.next[thread];
        if (!is_relaxed) take_in(own, world.flag_times[object]);
        break;
      case Act::detach:
      case Act::scratch:
        break;
    }
  }

  const Plan& plan_;
  std::unordered_set<std::string> seen_;
  bool races_ = false;
  bool deadlocks_ = false;
};

}  // namespace

std::optional<bool> has_race(const Plan& plan) { return Oracle(plan).answer(); }

}  // namespace generated
