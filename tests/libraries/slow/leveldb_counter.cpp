// flags: -lleveldb
// bug: assertion
// Two threads count in a database. With the bug, no lock spans the read and the write.
#include <leveldb/db.h>

#include <cassert>
#include <memory>
#include <mutex>
#include <thread>

int main(int count, char** /*words*/) {
  leveldb::Options options;
  options.create_if_missing = true;
  leveldb::DB* opened = nullptr;
  if (!leveldb::DB::Open(options, "tally.db", &opened).ok()) return 1;
  const std::unique_ptr<leveldb::DB> database(opened);
  std::mutex mutex;
  const auto tally = [&] {
    std::string marks;
    database->Get({}, "marks", &marks);
    return marks;
  };
  const auto mark = [&] {
    std::unique_lock lock(mutex);
    if (count > 1) lock.unlock();
    database->Put({}, "marks", tally() + "|");
  };
  std::thread other(mark);
  mark();
  other.join();
  assert(tally() == "||");
}
