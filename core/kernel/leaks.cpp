#include "core/kernel/leaks.hpp"

#include <map>
#include <set>

#include "core/kernel/kernel.hpp"
#include "core/memory/size_class.hpp"

namespace rouse::core {
namespace {

/// The marking phase of a conservative garbage collector.
class LeakFinder {
 public:
  explicit LeakFinder(Kernel& kernel) : kernel_(kernel), pages_(process_.known_pages()) {}

  std::optional<Range> find() {
    process_.consult(everybody);
    for (const Address page : pages_) {
      if (layout::in_heap(page)) add_blocks_ending_in(page);
    }
    mark_from_roots();
    if (unreached_.empty()) return std::nullopt;
    Range leak;
    while (!unreached_.empty()) {
      leak = unreached_.extract(unreached_.begin()).mapped();
      mark_from(leak);
    }
    return leak;
  }

 private:
  void add_blocks_ending_in(Address page) {
    const SizeClass size_class = SizeClass::holding(page);
    for (Address slot = page & ~(size_class.slot_size - 1); slot < page + layout::page_size;
         slot += size_class.slot_size) {
      const Address place = size_class.tag_address(slot);
      if (slot == size_class.base || layout::page_start(place) != page) continue;
      if (const auto tag = process_.read<SizeClass::Tag>(memory_, place).value_or(0); tag != 0)
        unreached_[slot] = {slot, slot + tag - 1};
    }
  }

  void mark_from_roots() {
    for (const Address page : pages_) {
      if (!layout::in_heap(page) && !layout::in_stack(page))
        mark_from({page, page + layout::page_size});
    }
    for (ThreadId id = 0; id < kernel_.state().threads.size(); ++id) {
      const Thread& thread = kernel_.state().threads[id];
      // The result of a thread that has finished, and the argument of one that has yet to start.
      reach(thread.answer);
      if (thread.is_live()) reach(kernel_.call_of(id).object);
      const layout::Slot slot = layout::slot_of_thread(id);
      const Address bottom =
          thread.process == 0 && memory_[region_of_thread(id)] != 0
              ? process_.read<Address>(memory_, layout::saved_context(slot)).value_or(0)
              : 0;
      mark_from(bottom != 0 ? Range{bottom, layout::top(slot)} : Range{});
    }
  }

  void mark_from(Range root) {
    for (pending_.push_back(root); !pending_.empty();) {
      const Range bytes = pending_.back();
      pending_.pop_back();
      for (auto page = pages_.lower_bound(layout::page_start(bytes.begin));
           page != pages_.end() && *page < bytes.end; ++page) {
        const Address begin = std::max(bytes.begin, *page);
        std::vector<Address> words((std::min(bytes.end, *page + layout::page_size) - begin) /
                                   sizeof(Address));
        process_.read(memory_, begin, std::as_writable_bytes(std::span{words}));
        for (const Address word : words) reach(word);
      }
    }
  }

  void reach(Address word) {
    // Lock-free code keeps counts in the upper bits of its pointers.
    const Address pointer = word << 16U >> 16U;
    if (!layout::in_heap(pointer)) return;
    const auto block = unreached_.find(pointer & ~(SizeClass::holding(pointer).slot_size - 1));
    if (block != unreached_.end()) pending_.push_back(unreached_.extract(block).mapped());
  }

  Kernel& kernel_;
  Process& process_ = kernel_.process();
  const Snapshot& memory_ = kernel_.state().memory;
  /// Any other page holds what it held at the start, and so no pointer to a block.
  std::set<Address> pages_;
  std::map<Address, Range> unreached_;
  std::vector<Range> pending_;
};

}  // namespace

std::optional<Range> find_leak(Kernel& kernel) { return LeakFinder(kernel).find(); }

}  // namespace rouse::core
