#include "core/machine/instruments/data_parts.hpp"

#include <algorithm>

#include "core/machine/internals.hpp"

namespace rouse::core {
namespace {

enum LockValue : Address { is_free, is_held, is_abandoned };

/// Logs the memory and the locks that are touched while it exists.
class TouchObserver final : private Observer {
 public:
  TouchObserver(Kernel& kernel, ThreadId mover) : Observer(kernel) {
    kernel.process().log_touches_in(&memory);
    const std::vector<Thread>& threads = kernel.state().threads;
    for (ThreadId id = 0; id < threads.size(); ++id) {
      if ((mover == id || mover == no_thread) && threads[id].phase == Phase::contending)
        locks.push_back(threads[id].queue);
    }
  }
  ~TouchObserver() override { kernel_.process().log_touches_in(nullptr); }

  Touches memory;
  std::vector<ObjectId> locks;

 private:
  void on_request(ThreadId thread, const Call& call) override {
    locks.insert(locks.end(), {call.lock, call.target});
    // The main thread's stack goes with it.
    memory.has_everything |= thread == 0 && call.op == Op::finish;
  }
};

}  // namespace

DataParts::DataParts(Machine& machine, std::vector<DataPart> parts)
    : machine_(machine), parts_(std::move(parts)), values_(parts_.size()) {
  for (Id part = 0; part < parts_.size(); ++part) {
    Id index = 0;
    for (const Address word : parts_[part].words) words_.push_back({word, part, index++});
    for (const ObjectId lock : parts_[part].locks) locks_.push_back({lock, part, index++});
  }
  std::ranges::sort(words_, {}, &Place::key);
  std::ranges::sort(locks_, {}, &Place::key);
}

const Parts& DataParts::split() {
  if (parts_.empty()) return machine_.split();
  split_ = machine_.split();
  const std::span<const Id> cut_world = cut_worlds_[cut(split_[0])];
  split_[0] = cut_world[0];
  split_.insert(split_.end(), cut_world.begin() + 1, cut_world.end());
  return split_;
}

StateKey DataParts::key_of(const Parts& parts) {
  if (parts_.empty()) return machine_.keys().encode(parts);
  const auto data = parts.end() - static_cast<std::ptrdiff_t>(count());
  scratch_ = {parts[0]};
  scratch_.insert(scratch_.end(), data, parts.end());
  const Id world = join(scratch_);
  scratch_.assign(parts.begin(), data);
  scratch_[0] = world;
  return machine_.keys().encode(scratch_);
}

void DataParts::remember(Id world, Id cut_world) {
  if (world >= cut_by_whole_.size()) cut_by_whole_.resize(world + 1);
  if (cut_world >= whole_by_cut_.size()) whole_by_cut_.resize(cut_world + 1, no_id);
  cut_by_whole_[world] = cut_world;
  whole_by_cut_[cut_world] = world;
}

Id DataParts::cut(Id world) {
  if (world < cut_by_whole_.size() && cut_by_whole_[world] != 0) return cut_by_whole_[world];
  StateCodec& codec = Internals::of(machine_).codec;
  OwnedMemory& memory = Internals::of(machine_).process.memory();
  StateCodec::SharedData data = codec.data_of(world);
  std::vector<std::vector<Address>> values;
  for (const DataPart& part : parts_) values.emplace_back(part.words.size() + part.locks.size());
  std::vector<Piece> zeros;
  for (const Place& word : words_) {
    const Piece piece = memory.word_at(data.memory, word.key);
    values[word.part][word.index] = piece.value;
    if (piece.value != 0) zeros.push_back({piece.page, piece.word, 0});
  }
  memory.write(data.memory, zeros);
  for (const Place& lock : locks_) {
    const auto hold = std::ranges::find(data.locks, lock.key, &Hold::lock);
    if (hold == data.locks.end()) continue;
    values[lock.part][lock.index] = hold->owner == no_thread ? is_abandoned : is_held;
    data.locks.erase(hold);
  }
  std::vector<Id> cut_world{codec.with_data(world, data)};
  for (Id part = 0; part < count(); ++part) cut_world.push_back(values_[part].intern(values[part]));
  remember(world, cut_worlds_.intern(cut_world));
  return cut_by_whole_[world];
}

Id DataParts::join(std::span<const Id> cut_world) {
  const Id id = cut_worlds_.intern(cut_world);
  if (id < whole_by_cut_.size() && whole_by_cut_[id] != no_id) return whole_by_cut_[id];
  StateCodec& codec = Internals::of(machine_).codec;
  OwnedMemory& memory = Internals::of(machine_).process.memory();
  StateCodec::SharedData data = codec.data_of(cut_world[0]);
  const auto value_at = [&](const Place& place) {
    return values_[place.part][cut_world[place.part + 1]][place.index];
  };
  std::vector<Piece> pieces;
  for (const Place& word : words_) {
    if (const Address value = value_at(word); value != 0)
      pieces.emplace_back(memory.word_at(data.memory, word.key)).value = value;
  }
  memory.write(data.memory, pieces);
  for (const Place& lock : locks_) {
    if (const Address value = value_at(lock); value != is_free)
      data.locks.push_back(
          {static_cast<ObjectId>(lock.key), value == is_held ? ThreadId{0} : no_thread, 0});
  }
  std::ranges::sort(data.locks, {}, &Hold::lock);
  remember(codec.with_data(cut_world[0], data), id);
  return whole_by_cut_[id];
}

void DataParts::note_touched(ThreadId mover, std::vector<Id>& touched,
                             const std::function<void()>& act) {
  if (parts_.empty()) return act();
  const TouchObserver observer(Internals::kernel_of(machine_), mover);
  act();
  const auto note = [&](const std::vector<Place>& places, Address begin, Address end) {
    for (auto place = std::ranges::lower_bound(places, begin, {}, &Place::key);
         place != places.end() && place->key < end; ++place) {
      if (std::ranges::count(touched, place->part) == 0) touched.push_back(place->part);
    }
  };
  for (const ObjectId lock : observer.locks) note(locks_, lock, lock + 1);
  for (const MemoryTouch& touch : observer.memory.list)
    note(words_, touch.begin & ~(sizeof(Address) - 1), touch.end());
  if (observer.memory.has_everything) note(words_, 0, ~Address{0});
}

}  // namespace rouse::core
