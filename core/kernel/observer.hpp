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
  /// Whether it reads a store that its thread has not seen before.
  bool reads_news;
};

/// Hears what happens inside each move, for as long as it exists. A plain search needs none.
/// Narration, fairness, vector clocks and weak memory are all observers.
class Observer {
 public:
  explicit Observer(Kernel& kernel);
  Observer(const Observer&) = delete;
  Observer& operator=(const Observer&) = delete;
  virtual ~Observer();

  /// A move is about to be taken.
  virtual void on_move() {}
  /// The kernel is about to carry out the request.
  virtual void on_request(ThreadId /*thread*/, const Call& /*call*/) {}
  /// The request is over, and the thread is about to go on.
  virtual void on_answer(ThreadId /*thread*/, const Call& /*call*/, Word /*answer*/) {}
  /// The thread is about to run with this input, and then has run up to its next request.
  virtual void on_resume(ThreadId /*thread*/, Word /*input*/) {}
  virtual void on_resumed(ThreadId /*thread*/, Id /*accesses*/) {}
  /// The thread has gone round an endless loop.
  virtual void on_round(ThreadId /*thread*/) {}
  virtual void on_start(ThreadId /*thread*/) {}
  virtual void on_spawn(ThreadId /*parent*/, ThreadId /*child*/, const Call& /*call*/) {}
  /// A signal is about to wake one of these.
  virtual void on_pick(std::span<const ThreadId> /*waiters*/) {}
  virtual void on_wake(ThreadId /*woken*/) {}
  virtual void on_handover(ThreadId /*from*/, ThreadId /*to*/, ObjectId /*lock*/) {}
  /// The thread draws a random number, which is number `choice` of the `count` values that are
  /// tried.
  virtual void on_draw(ThreadId /*thread*/, const Call& /*call*/, std::uint32_t /*choice*/,
                       std::size_t /*count*/) {}
  /// The thread finds that this much time has gone by.
  virtual void on_delay(ThreadId /*thread*/, Word /*nanoseconds*/) {}
  virtual void on_time_passed(Word /*nanoseconds*/) {}
  /// These three come only under c11. An operation is about to read or follow a store that is not
  /// the newest; an operation is over; the store of this age has been merged with the next.
  virtual void on_older_store(ThreadId /*thread*/, const Call& /*call*/) {}
  virtual void on_atomic(ThreadId /*thread*/, const Call& /*call*/,
                         const AtomicEffect& /*effect*/) {}
  virtual void on_stores_merged(ObjectId /*atomic*/, std::uint32_t /*age*/) {}

 protected:
  Kernel& kernel_;
};

}  // namespace rouse::core
