#include <array>
#include <list>
#include <mutex>
#include <rouse/rouse.hpp>

namespace {

using rouse::Dataflow;

constexpr const char* topic = "Queues on dataflow variables";

/// Stands for an endless list of unbound variables: the tail of a position is the next one.
using Stream = std::array<Dataflow<int>, 8>;
using Position = Dataflow<int>*;

/// A queue as a value: its size, and a stream from its first item to its end.
struct Queue {
  int size = 0;
  Position start = nullptr;
  Position end = nullptr;
};

Queue insert(Queue queue, int item) {
  queue.end->bind(item);
  return {queue.size + 1, queue.start, queue.end + 1};
}

/// It never blocks: the item may be a variable that a later insert binds.
Queue remove(Queue queue, Position& item) {
  item = queue.start;
  return {queue.size - 1, queue.start + 1, queue.end};
}

/// One item is there at the start. Threads insert the rest and take them all, in one FIFO order.
template <class Insert, class Remove>
void check_queue(Insert insert_item, Remove remove_item) {
  using Model = std::list<int>;
  const int items = rouse::param("items", 2, 1, std::tuple_size_v<Stream>);
  insert_item(1);
  rouse::Linearizable<Model> history{Model{1}};
  auto takers = rouse::spawn_n("taker", items, [&] {
    history.call(
        "delete()", [&] { return remove_item()->get(); },
        [](Model& model) {
          const int item = model.front();
          model.pop_front();
          return item;
        },
        [](const Model& model) { return !model.empty(); });
  });
  auto inserters = rouse::spawn_n("inserter", items - 1, [&](int index) {
    const int item = index + 2;
    history.call(
        "insert(" + rouse::show(item) + ")", [&] { insert_item(item); },
        [&](Model& model) { model.push_back(item); });
  });
}

class CellQueue {
 public:
  void put(int item) { cell_ = insert(cell_, item); }
  Position take() {
    Position item = nullptr;
    cell_ = remove(cell_, item);
    return item;
  }

 private:
  Stream stream_;
  rouse::Cell<Queue> cell_{{0, stream_.data(), stream_.data()}, "cell"};
};

class QueueObject {
 public:
  void put(int item) {
    std::lock_guard locking{lock_};
    queue_ = insert(queue_, item);
  }
  Position take() {
    std::lock_guard locking{lock_};
    Position item = nullptr;
    queue_ = remove(queue_, item);
    return item;
  }

 private:
  Stream stream_;
  Queue queue_{0, stream_.data(), stream_.data()};
  rouse::RecursiveMutex lock_{"object"};
};

}  // namespace

ROUSE_SCENARIO("oz-queue-declarative", "A queue as a value, passed from thread to thread",
               .topic = topic,
               .lesson =
                   "Each operation takes one version of the queue and binds the next, so the "
                   "program fixes their order and the scheduler has no say. A delete may even come "
                   "before its insert; its result is bound later.",
               .expect = {{"ok"}}) {
  Stream stream;
  std::array<Dataflow<Queue>, 3> version;
  Position first = nullptr;
  Position second = nullptr;
  auto inserter =
      rouse::spawn("inserter", [&] { version[2].bind(insert(insert(version[1].get(), 1), 2)); });
  auto taker = rouse::spawn("taker", [&] {
    version[1].bind(remove(version[0].get(), first));
    rouse::check(first->get() == 1, "the first delete did not get the first item");
    rouse::check(remove(version[2].get(), second).size == 0, "the size is wrong");
    rouse::check(second->get() == 2, "the second delete did not get the second item");
  });
  version[0].bind({0, stream.data(), stream.data()});
}

ROUSE_SCENARIO(
    "oz-queue-unlocked", "The queue in a cell, with no lock", .topic = topic,
    .lesson =
        "Each operation reads the cell and then writes it. Two deletes can read the same "
        "version and return the same item, which no sequential queue would do.",
    .fix = "oz-queue-locked", .expect = {{"non-linearizable"}}) {
  CellQueue queue;
  check_queue([&](int item) { queue.put(item); }, [&] { return queue.take(); });
}

ROUSE_SCENARIO("oz-queue-locked", "The queue in a cell, under a lock", .topic = topic,
               .lesson =
                   "The lock makes the read and the write one step. A delete from an empty queue "
                   "waits for its item outside the lock, so it holds nobody up.",
               .expect = {{"ok"}}) {
  CellQueue queue;
  rouse::Mutex lock{"lock"};
  check_queue(
      [&](int item) {
        std::lock_guard guard{lock};
        queue.put(item);
      },
      [&] {
        std::lock_guard guard{lock};
        return queue.take();
      });
}

ROUSE_SCENARIO("oz-queue-object", "The queue as an object with a lock of its own", .topic = topic,
               .lesson =
                   "The cell becomes an attribute and the lock a part of the object. It is the "
                   "locked queue in other clothes.",
               .expect = {{"ok"}}) {
  QueueObject queue;
  check_queue([&](int item) { queue.put(item); }, [&] { return queue.take(); });
}

ROUSE_SCENARIO("oz-queue-exchange", "One exchange in place of a lock", .topic = topic,
               .lesson =
                   "An operation swaps a version that it has yet to compute for the present one. "
                   "That single step fixes its place in the order, and dataflow makes the next "
                   "operation wait until the version is there.",
               .expect = {{"ok"}}) {
  Stream stream;
  std::array<Dataflow<Queue>, 2 * std::tuple_size_v<Stream>> versions;
  Dataflow<Queue> initial;
  initial.bind({0, stream.data(), stream.data()});
  rouse::Cell<Dataflow<Queue>*> cell{&initial, "cell"};
  // Each thread makes one call, so its number picks a fresh variable.
  check_queue(
      [&](int item) {
        Dataflow<Queue>& next = versions.at(rouse::this_thread());
        next.bind(insert(cell.exchange(&next)->get(), item));
      },
      [&] {
        Dataflow<Queue>& next = versions.at(rouse::this_thread());
        Position item = nullptr;
        next.bind(remove(cell.exchange(&next)->get(), item));
        return item;
      });
}
