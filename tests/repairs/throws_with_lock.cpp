// An exception leaves with the lock held.
#include <mutex>
#include <stdexcept>
#include <thread>
#include <vector>

class Table {
 public:
  int at(std::size_t index) {
    mutex_.lock();
    const int value = values_.at(index);
    mutex_.unlock();
    return value;
  }

 private:
  std::mutex mutex_;
  std::vector<int> values_{1};
};

int main() {
  Table table;
  std::thread reader([&] { table.at(0); });
  try {
    table.at(1);
  } catch (const std::out_of_range&) {
    reader.join();
  }
}
