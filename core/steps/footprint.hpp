#pragma once

#include <boost/container/small_vector.hpp>
#include <optional>

#include "core/result/move.hpp"

namespace rouse::core {

/// A kernel object, a thread, or one of the few things that all threads share.
using Resource = std::uint32_t;
inline constexpr Resource thread_ids = 0;
inline constexpr Resource spurious_budget = 2;
// Threads and objects alternate, so that the numbers stay small enough to index tables.
constexpr Resource of_thread(ThreadId id) { return 4U + 2U * id; }
constexpr Resource of_object(ObjectId id) { return 1 + 2 * id; }
constexpr bool is_object(Resource resource) { return resource % 2 == 1; }

enum class Use : std::uint8_t {
  read,
  write,
  /// The step takes a lock. It races only with the previous step that took that lock, and not with
  /// the unlock between them.
  acquire,
  /// The step makes a later one possible, as an unlock or the end of a thread does. The two are
  /// ordered, but cannot be reversed.
  enable,
};

struct Touch {
  Resource resource;
  Use use;
};

/// The resources that one step reads and writes. This is the dependence relation of partial-order
/// reduction: two steps commute unless their footprints conflict.
struct Footprint {
  boost::container::small_vector<Touch, 3> touches;
  /// It conflicts with every step, as whatever involves time does.
  bool is_global = false;

  void add(Resource resource, Use use) {
    for (Touch& touch : touches) {
      if (touch.resource != resource) continue;
      if (touch.use == Use::read && use != Use::read) touch.use = Use::write;
      return;
    }
    touches.push_back({resource, use});
  }

  [[nodiscard]] bool conflicts_with(const Footprint& other) const {
    for (const Touch& a : touches) {
      for (const Touch& b : other.touches) {
        if (a.resource == b.resource && (a.use != Use::read || b.use != Use::read)) return true;
      }
    }
    return is_global || other.is_global;
  }
};

/// A step that was taken, as partial-order reduction sees it.
struct Action {
  Move move;
  Footprint footprint;
  /// The value that an atomic operation found, and the one that it expected if it is a
  /// compare-exchange. From these, DPOR works out whether it would succeed in another order.
  std::uint64_t found = 0;
  std::optional<std::uint64_t> expected{};
  /// Whether it could have been blocked, or could have had more than one outcome.
  bool may_block = false;
  /// Whether it uses only atomics, plain locks, spawns and joins, as optimal DPOR requires.
  bool is_simple = true;
  /// The threads whose next step cannot come before it.
  boost::container::small_vector<ThreadId, 2> enabled{};
};

}  // namespace rouse::core
