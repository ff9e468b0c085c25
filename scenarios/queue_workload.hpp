#pragma once

#include <rouse/rouse.hpp>

/// The sizes of a producer and consumer workload. Each can be changed with --set.
struct Workload {
  Workload(int default_producers, int default_consumers, int default_items, int default_capacity)
      : producers(rouse::param("producers", default_producers, 1)),
        consumers(rouse::param("consumers", default_consumers, 1)),
        items(rouse::param("items", default_items, 1)),
        capacity(rouse::param("capacity", default_capacity, 1)) {}

  /// Producers put the numbers from 1 up, and consumers share the work of taking them all.
  template <class Put, class Take>
  void run(Put put, Take take) const {
    auto consuming = rouse::spawn_n("consumer", consumers, [&](int index) {
      for (int n = index; n < producers * items; n += consumers) take();
    });
    auto producing = rouse::spawn_n("producer", producers, [&](int index) {
      for (int n = 1; n <= items; ++n) put(index * items + n);
    });
  }

  template <class Queue>
  void run(Queue& queue) const {
    run([&](int item) { queue.put(item); }, [&] { queue.take(); });
  }

  int producers;
  int consumers;
  int items;
  int capacity;
};
