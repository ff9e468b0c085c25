#pragma once

#include <list>
#include <mutex>
#include <rouse/rouse.hpp>

#include "on_interrupt.hpp"
#include "room.hpp"
#include "variants.hpp"

/// Readers and writers in strict order of arrival.
struct FifoLock {
  struct Arrival {
    bool is_reader;
    int thread;
  };

  int nr = 0;
  int nw = 0;
  std::list<Arrival> line;
  rouse::Mutex lock{"lock"};
  rouse::Condition ok_to_read{lock, "ok_to_read"};
  rouse::Condition ok_to_write{lock, "ok_to_write"};
  rouse::Watch shown{"in line", [this] { return line.size(); }};
  Room room;

  [[nodiscard]] bool reader_is_next() const { return !line.empty() && line.front().is_reader; }

  void start_read() {
    std::lock_guard inside{lock};
    const int me = rouse::this_thread();
    line.push_back({true, me});
    if (variant::is(OnInterrupt::tidies_up)) {
      try {
        while (nw > 0 || line.front().thread != me) ok_to_read.wait();
      } catch (const rouse::Interrupted&) {
        line.remove_if([&](Arrival arrival) { return arrival.thread == me; });
        ok_to_read.broadcast();
        ok_to_write.broadcast();
        throw;
      }
    } else {
      while (nw > 0 || line.front().thread != me) ok_to_read.wait();
    }
    line.pop_front();
    ++nr;
    if (reader_is_next()) ok_to_read.broadcast();
    room.reader_enters();
  }
  void end_read() {
    std::lock_guard inside{lock};
    room.reader_leaves();
    if (--nr == 0) ok_to_write.broadcast();
  }
  void start_write() {
    std::lock_guard inside{lock};
    const int me = rouse::this_thread();
    line.push_back({false, me});
    while (nr > 0 || nw > 0 || line.front().thread != me) ok_to_write.wait();
    line.pop_front();
    ++nw;
    room.writer_enters();
  }
  void end_write() {
    std::lock_guard inside{lock};
    room.writer_leaves();
    --nw;
    if (reader_is_next()) {
      ok_to_read.broadcast();
    } else {
      ok_to_write.broadcast();
    }
  }
};
