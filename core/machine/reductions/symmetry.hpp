#pragma once

// The machine's side of symmetry reduction (Ip and Dill, 1996; Emerson and Sistla, 1996). There,
// the model declares which processes are interchangeable. A C++ program does not, so here it is
// read off the state: two threads are alike if their kernel state and stacks are equal, once each
// one's pointers into its own memory are taken as offsets.
//
// That is sound only while nothing else tells the threads apart. So this class also reports who has
// asked for a thread id or let an address escape, and the search drops the reduction if a symmetric
// thread has. Joins name threads one by one, which is why a row of them is recognised and
// postponed.
//
// It misses the symmetry of threads that hold different indices, or data on the heap. And it does
// not notice a thread that only calculates with an address of its own, such as by hashing it,
// although that tells threads apart too. Only the audit's runs can find a bug that this hides.

#include <vector>

#include "core/machine/machine.hpp"

namespace rouse::core {

/// Joins that the main thread is about to make one after another, with no request in between.
struct JoinRun {
  /// The threads that it joins, or none if there would be fewer than two.
  ThreadMask threads = 0;
  /// The lists of accesses that it makes in between.
  std::vector<Id> accesses{};
};

/// Answers the questions on which the interchangeability of threads depends.
class Symmetry {
 public:
  explicit Symmetry(Machine& machine) : machine_(machine) {}

  /// The thread's shape: a number that two threads share if they are alike in the present state. An
  /// unused thread has shape 0.
  Id shape_of(ThreadId id);

  /// Tries the joins on a copy of the present state, supposing that each thread's result is 0.
  JoinRun join_run();
  /// The first gives the thread that the main one is about to join, if any. The second gives all
  /// threads that have not been joined.
  ThreadMask next_joined();
  ThreadMask present();
  /// Whether a spawned thread has ever made an access that conflicts with one in this list.
  bool workers_conflict_with(Id accesses);

  /// Tells race detection that the search treats these threads as interchangeable.
  void add_symmetric(ThreadMask threads);
  /// The threads that have asked for their ids, or let an address of their own out, in any run.
  ThreadMask distinguishable();
  ThreadMask know_their_ids();
  /// Whether any but the main thread has spawned, joined or otherwise named a thread.
  bool workers_name_threads();

 private:
  void add(Word value);
  void add_stack(ThreadId id);

  Machine& machine_;
  ListInterner<Word> shapes_;
  std::vector<Word> words_;
  ThreadId thread_ = 0;
};

}  // namespace rouse::core
