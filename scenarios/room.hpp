#pragma once

#include <rouse/rouse.hpp>

/// Checks that a writer is alone. A lock tells it who comes and goes.
class Room {
 public:
  void reader_enters() {
    ++reading_;
    rouse::check(writing_ == 0, "a reader is in with a writer");
  }
  void reader_leaves() { --reading_; }
  void writer_enters() { rouse::check(++writing_ == 1 && reading_ == 0, "a writer is not alone"); }
  void writer_leaves() { --writing_; }

 private:
  int reading_ = 0;
  int writing_ = 0;
  rouse::Watch shown_reading_{"reading", reading_};
  rouse::Watch shown_writing_{"writing", writing_};
};
