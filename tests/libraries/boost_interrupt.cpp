// flags: -lboost_thread
// bug: deadlock
// A sleeper is interrupted. With the bug, it has turned interruption off.
#include <boost/thread/condition_variable.hpp>
#include <boost/thread/thread_only.hpp>
#include <optional>

int main(int count, char** /*words*/) {
  boost::mutex mutex;
  boost::condition_variable never;
  boost::thread sleeper([&] {
    std::optional<boost::this_thread::disable_interruption> deaf;
    if (count > 1) deaf.emplace();
    boost::unique_lock<boost::mutex> lock(mutex);
    never.wait(lock, [] { return false; });
  });
  sleeper.interrupt();
  sleeper.join();
}
