#include "pool.hpp"

#include <utility>

Pool::Pool(int workers) {
  for (int i = 0; i < workers; ++i) workers_.emplace_back([this] { work(); });
}

Pool::~Pool() {
#ifdef STOP_WITHOUT_LOCK
  // The flag is atomic, so there is no data race. But it can change, and the notification can come
  // and go, between a worker's test and its sleep.
  stopping_ = true;
#else
  {
    const std::lock_guard guard{mutex_};
    stopping_ = true;
  }
#endif
  changed_.notify_all();
  for (std::thread& worker : workers_) worker.join();
}

void Pool::enqueue(std::function<void()> task) {
  {
    const std::lock_guard guard{mutex_};
    tasks_.push(std::move(task));
  }
  changed_.notify_one();
}

void Pool::work() {
  for (;;) {
    std::function<void()> task;
    {
      std::unique_lock guard{mutex_};
      changed_.wait(guard, [this] { return !tasks_.empty() || stopping_; });
      if (tasks_.empty()) return;
      task = std::move(tasks_.front());
      tasks_.pop();
    }
    task();
  }
}
