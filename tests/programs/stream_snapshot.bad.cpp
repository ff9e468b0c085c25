// expect: data-race
// A log is appended to under a lock, but its text is read without it.
#include <cassert>
#include <mutex>
#include <sstream>
#include <string>
#include <thread>

std::mutex lock;
std::ostringstream text;

void append(const char* line) {
  std::lock_guard guard(lock);
  text << line;
}

std::string contents() { return text.str(); }

int main() {
  std::thread writer(append, "started");
  const std::string seen = contents();
  writer.join();
  assert(seen.empty() || seen == "started");
}

// on ARM64: not covered
