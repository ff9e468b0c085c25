#pragma once

#include <list>
#include <rouse/rouse.hpp>

/// Readers and writers in strict order of arrival. The methods run with `lock` held.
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

  [[nodiscard]] bool reader_is_next() const { return !line.empty() && line.front().is_reader; }

  void start_read() {
    const int me = rouse::this_thread();
    line.push_back({true, me});
    while (nw > 0 || line.front().thread != me) ok_to_read.wait();
    line.pop_front();
    ++nr;
    if (reader_is_next()) ok_to_read.broadcast();
  }
  void end_read() {
    if (--nr == 0) ok_to_write.broadcast();
  }
  void start_write() {
    const int me = rouse::this_thread();
    line.push_back({false, me});
    while (nr > 0 || nw > 0 || line.front().thread != me) ok_to_write.wait();
    line.pop_front();
    ++nw;
  }
  void end_write() {
    --nw;
    if (reader_is_next()) {
      ok_to_read.broadcast();
    } else {
      ok_to_write.broadcast();
    }
  }
};
