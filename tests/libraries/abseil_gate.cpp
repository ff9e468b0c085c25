// flags: -labsl_synchronization -labsl_time
// bug: data-race
// Two threads wait for a gate and count themselves. With the bug, they count under a reader's lock.
#include <absl/synchronization/mutex.h>

#include <cassert>
#include <thread>

int main(int count, char** /*words*/) {
  absl::Mutex mutex;
  bool is_open = false;
  int passed = 0;
  const auto pass = [&] {
    mutex.ReaderLockWhen(absl::Condition(&is_open));
    if (count > 1) ++passed;
    mutex.ReaderUnlock();
    const absl::MutexLock lock(&mutex);
    if (count == 1) ++passed;
  };
  std::thread first(pass);
  std::thread second(pass);
  mutex.Lock();
  const bool has_opened = mutex.AwaitWithTimeout(absl::Condition(&is_open), absl::Seconds(1));
  assert(!has_opened);
  is_open = true;
  mutex.Unlock();
  first.join();
  second.join();
  assert(passed == 2);
}
