// expect: ok
// The constructor of a heap-allocated recorder sets every member before the worker starts.
#include <cassert>
#include <condition_variable>
#include <memory>
#include <mutex>
#include <thread>

class Recorder {
 public:
  Recorder() : queued_(0), written_(0), stop_(false) {
    worker_ = std::thread([this] { run(); });
  }

  void add_sample() {
    std::lock_guard lock(mutex_);
    ++queued_;
    changed_.notify_one();
  }

  int finish() {
    {
      std::lock_guard lock(mutex_);
      stop_ = true;
      changed_.notify_one();
    }
    worker_.join();
    return written_;
  }

 private:
  void run() {
    std::unique_lock lock(mutex_);
    for (;;) {
      written_ += queued_;
      queued_ = 0;
      if (stop_) return;
      changed_.wait(lock);
    }
  }

  std::mutex mutex_;
  std::condition_variable changed_;
  int queued_, written_;
  bool stop_;
  std::thread worker_;
};

int main() {
  auto recorder = std::make_unique<Recorder>();
  std::this_thread::yield();
  recorder->add_sample();
  const int written = recorder->finish();
  assert(written == 1);
}
