#include "core/kernel/queues.hpp"

#include <algorithm>

namespace rouse::core {

bool Queues::is_ordered(Phase phase) const {
  if (phase == Phase::waiting) return settings_.wake == Order::fifo;
  return phase != Phase::contending || settings_.entry == Order::fifo;
}

void Queues::enqueue(ThreadId id, Phase phase, ObjectId queue) {
  Thread& thread = state_.threads[id];
  if (is_ordered(phase)) {
    thread.rank = static_cast<std::uint16_t>(
        std::count_if(state_.threads.begin(), state_.threads.end(),
                      [&](const Thread& t) { return t.phase == phase && t.queue == queue; }));
  }
  thread.phase = phase;
  thread.queue = queue;
}

void Queues::dequeue(ThreadId id, Phase next) {
  Thread& thread = state_.threads[id];
  if (is_ordered(thread.phase)) {
    for (Thread& other : state_.threads) {
      if (other.phase == thread.phase && other.queue == thread.queue && other.rank > thread.rank) {
        --other.rank;
      }
    }
  }
  thread.phase = next;
  thread.queue = no_object;
  thread.rank = 0;
}

}  // namespace rouse::core
