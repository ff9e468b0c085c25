#pragma once

// Live-variable analysis of the histories under c11. A thread that will never again use an atomic
// does not keep its older stores alive. What it has seen of that atomic is dead too, unless it may
// pass that on by a release, or to a thread that joins it. And much of a view is kept only in case
// of a fence or a later relaxed store.
//
// What a thread may still do from each chain of calls is learned from the runs; see Futures. A run
// is right up to the first operation that would use something dead. So the search meets that
// operation, and then starts again.

#include "core/kernel/kernel.hpp"
#include "core/steps/futures.hpp"

namespace rouse::core {

/// What has been learned outlasts it.
class DeadViews final : private Observer, private WeakMemory::Liveness {
 public:
  DeadViews(Kernel& kernel, Futures& futures);
  ~DeadViews() override { kernel_.weak_memory()->use_liveness(nullptr); }

 private:
  void on_request(ThreadId thread, const Call& call) override;
  void on_spawn(ThreadId parent, ThreadId child, const Call& call) override;
  void on_resume(ThreadId thread, Word /*input*/) override { before_ = place_of(thread); }
  void on_resumed(ThreadId thread, Id accesses) override;

  bool may_read(ThreadId id, ObjectId object) override;
  void clear(weak::Histories& histories) override;

  Futures::Stack place_of(ThreadId id);
  void add(Futures::Stack place, Resource use);
  bool may(ThreadId id, Resource use);
  void clear_own(ThreadId id, weak::ThreadViews& views, std::span<const ThreadId> joiners);

  Futures& futures_;
  /// Stands for all places, in the past too.
  Futures::Stack anywhere_;
  Futures::Stack before_ = 0;
};

}  // namespace rouse::core
