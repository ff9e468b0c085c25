#pragma once

#include <span>

#include "core/kernel/objects.hpp"

namespace rouse::core {

class Kernel;

/// What one of the user's atomic operations has done under c11.
struct AtomicEffect {
  /// How many stores were newer than the one that it read or followed.
  std::uint32_t age;
  bool reads;
  bool writes;
  Word flags;
};

/// Is told what happens inside each move, for as long as it exists. The search runs without one;
/// narration and fairness need it.
class Observer {
 public:
  explicit Observer(Kernel& kernel);
  Observer(const Observer&) = delete;
  Observer& operator=(const Observer&) = delete;
  virtual ~Observer();

  /// The kernel is about to carry out the request.
  virtual void on_request(ThreadId /*thread*/, const Call& /*call*/) {}
  /// The request is over, and the thread is about to go on.
  virtual void on_answer(ThreadId /*thread*/, const Call& /*call*/, Word /*answer*/) {}
  /// The thread is about to run with this input, and then has run up to its next request.
  virtual void on_resume(ThreadId /*thread*/, Word /*input*/) {}
  virtual void on_resumed(ThreadId /*thread*/, Id /*accesses*/) {}
  virtual void on_start(ThreadId /*thread*/) {}
  virtual void on_spawn(ThreadId /*parent*/, ThreadId /*child*/, const Call& /*call*/) {}
  /// A signal is about to wake one of these.
  virtual void on_pick(std::span<const ThreadId> /*waiters*/) {}
  virtual void on_wake(ThreadId /*woken*/) {}
  virtual void on_handover(ThreadId /*from*/, ThreadId /*to*/, ObjectId /*lock*/) {}
  /// A random number is the `choice`th of `count` that matter.
  virtual void on_draw(ThreadId /*thread*/, const Call& /*call*/, std::uint32_t /*choice*/,
                       std::size_t /*count*/) {}
  /// The thread finds that this much time has gone by.
  virtual void on_delay(ThreadId /*thread*/, Word /*nanoseconds*/) {}
  virtual void on_time_passed(Word /*nanoseconds*/) {}
  /// Under c11: the operation is about to meet a store that is not the newest; it is over; the
  /// store of this age has become one with the next.
  virtual void on_older_store(ThreadId /*thread*/, const Call& /*call*/) {}
  virtual void on_atomic(ThreadId /*thread*/, const Call& /*call*/,
                         const AtomicEffect& /*effect*/) {}
  virtual void on_stores_merged(ObjectId /*atomic*/, std::uint32_t /*age*/) {}

 protected:
  Kernel& kernel_;
};

}  // namespace rouse::core
