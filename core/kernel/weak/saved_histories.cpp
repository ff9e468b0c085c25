// Histories as a list of numbers, which a state holds by its id.

#include "core/kernel/weak/histories.hpp"

namespace rouse::core::weak {
namespace {

/// In a byte, it says that the number has more.
constexpr std::uint32_t goes_on = 0x80;

/// Visits every field, for saving and for loading alike. `Numbers` is called with a field's value,
/// and returns the value that the field is to have.
template <class Numbers>
class Fields {
 public:
  explicit Fields(Numbers numbers) : numbers_(numbers) {}

  template <class Number>
  requires std::is_integral_v<Number>
  void operator()(Number& number) {
    number = static_cast<Number>(numbers_(static_cast<std::uint32_t>(number)));
  }
  template <class Value, std::size_t size>
  void operator()(ByObject<Value, size>& list) {
    list.entries.resize(numbers_(list.entries.size()));
    for (auto& entry : list.entries) all(entry.object, entry.value);
  }
  template <class Item>
  void operator()(std::vector<Item>& list) {
    list.resize(numbers_(list.size()));
    for (Item& item : list) (*this)(item);
  }
  void operator()(Past& past) { all(past.for_accesses, past.for_fences); }
  void operator()(Knowledge& known) {
    if (numbers_(known.empty() ? 0 : 1) == 0) return;
    all(known.seen, known.fences, known.left_behind, known.for_a_fence, known.at_object);
  }
  void operator()(Store& store) {
    all(store.value, store.is_update, store.released, store.before_stores,
        store.fences_before_stores, store.fences_before_reads);
  }
  void operator()(Cell& cell) { all(cell.size, cell.stores); }
  void operator()(ThreadViews& thread) {
    all(thread.now, thread.unacquired, thread.fenced, thread.sequences, thread.own,
        thread.before_last_object, thread.last_object);
  }

  template <class... Parts>
  void all(Parts&... parts) {
    ((*this)(parts), ...);
  }

 private:
  Numbers numbers_;
};

/// Clears what can make no difference to the thread's future, so that equivalent states are equal.
void simplify(ThreadViews& thread) {
  if (!thread.unacquired.empty()) {
    Knowledge acquired = thread.now;
    acquired.join(thread.unacquired);
    if (acquired == thread.now) thread.unacquired = {};
  }
  if (thread.last_object == no_object && thread.before_last_object.empty()) return;
  Past behind = thread.now.left_behind;
  behind.join(thread.own);
  if (behind == thread.now.left_behind && behind == thread.before_last_object)
    thread.last_object = no_object;
  if (thread.last_object == no_object) thread.before_last_object = {};
}

}  // namespace

void Histories::save(std::vector<std::uint8_t>& bytes) {
  ViewVisitor prune{[](View& /*view*/) {}, [](Past& /*past*/) {}};
  for (ThreadViews& each : threads) {
    prune(each);
    simplify(each);
  }
  for (auto& entry : cells.entries) {
    for (Store& store : entry.value.stores) prune(store);
  }
  while (!threads.empty() && threads.back() == ThreadViews{}) threads.pop_back();
  cells.erase_if([](const auto& entry) {
    return entry.value.newest() == 0 && entry.value.stores[0] == Store{};
  });
  bytes.clear();
  if (threads.empty() && cells.entries.empty() && lanes.entries.empty()) return;
  Fields([&](std::uint32_t number) {
    std::uint32_t rest = number;
    for (; rest >= goes_on; rest >>= 7U) bytes.push_back(rest | goes_on);
    bytes.push_back(rest);
    return number;
  }).all(cells, threads, lanes);
}

void Histories::load(std::span<const std::uint8_t> bytes) {
  cells = {};
  lanes = {};
  threads.clear();
  if (bytes.empty()) return;
  Fields([next = bytes.begin()](std::uint32_t /*old*/) mutable {
    std::uint32_t number = 0;
    unsigned shift = 0;
    for (; *next >= goes_on; shift += 7) number |= (*next++ - goes_on) << shift;
    return number | std::uint32_t{*next++} << shift;
  }).all(cells, threads, lanes);
}

}  // namespace rouse::core::weak
