#include "core/machine/instruments/sites.hpp"

#include <algorithm>
#include <map>
#include <set>

#include "core/image/synchronising_lines.hpp"
#include "core/machine/instruments/stack_trie.hpp"
#include "core/machine/internals.hpp"
#include "core/platform/c_library.hpp"

namespace rouse::core {
namespace {

/// Whether the request shows by itself that its line synchronises. The others of its kind also
/// serve system calls, allocations and the guards of local statics.
bool is_plainly_synchronising(const Call& call) {
  namespace flag = abi::flag;
  switch (call.op) {
    case Op::access:
      return call.length != 0 && !call.has(flag::system | flag::allocation);
    case Op::await:
      return call.has(flag::negated) && !call.has(flag::system);
    case Op::release:
      return call.length != 0;
    case Op::interrupt:
      return !call.is_systems();
    case Op::settled:
    case Op::holds:
      return false;
    default:
      return true;
  }
}

class SiteTable final : public Sites, private Observer {
 public:
  explicit SiteTable(Kernel& kernel) : Observer(kernel) {}

  Id site_of(ThreadId id) override {
    const Thread& thread = kernel_.state().threads[id];
    if (!kernel_.process().is_direct() || thread.phase == Phase::starting || !thread.is_live())
      return 0;
    return site_at(id, kernel_.call_of(id).op);
  }

  [[nodiscard]] Id count() const override { return static_cast<Id>(sites_.size()); }

  Coverage coverage() override {
    Symbols& symbols = kernel_.symbols();
    Coverage coverage = find_synchronising_lines(program_, symbols, code_that_ran_);
    const auto note = [&](const Backtrace& frames, Coverage::Reach reach, bool adds_its_line) {
      const Location location = symbols.user_location(frames);
      if (!location.file.empty() && (adds_its_line || coverage.has(location)))
        coverage.note(location, reach);
    };
    for (const Site& site : sites_)
      note(site.frames, site.reach, site.synchronises && !is_incidental(symbols, site.frames));
    if (program_.start_up) {
      for (const Backtrace& frames : program_.start_up->synchronisation)
        note(frames, Coverage::Reach::alone, false);
    }
    return coverage;
  }

 private:
  static constexpr int prebuilt_frames = 3;
  /// A recursion in library code has a new stack at each depth.
  static constexpr std::size_t most_frames = 12;

  struct Site {
    /// Only those of checked code, since the engine's and the system's differ between machines.
    Backtrace frames;
    Coverage::Reach reach = Coverage::Reach::never_ran;
    bool synchronises = false;
  };

  void on_resumed(ThreadId id, Id /*accesses*/) override {
    if (!kernel_.process().is_direct()) return;
    // The thread that had no company when it arrived has some after all, as when a sleeper wakes.
    if (const ThreadId other = std::exchange(lone_thread_, no_thread);
        other != id && other < kernel_.state().threads.size()) {
      if (const Id site = site_of(other); sites_[site].reach == Coverage::Reach::alone)
        sites_[site].reach = Coverage::Reach::concurrent;
    }
    const Call& call = kernel_.call_of(id);
    if (!may_synchronise(call.op)) return;
    const Id number = site_at(id, call.op);
    Site& site = sites_[number];
    site.synchronises |= is_plainly_synchronising(call);
    if (site.reach == Coverage::Reach::concurrent) return;
    const bool has_company = call.op == Op::spawn || can_another_run(id);
    site.reach = has_company ? Coverage::Reach::concurrent : Coverage::Reach::alone;
    if (!has_company) lone_thread_ = id;
  }

  bool can_another_run(ThreadId id) {
    const std::size_t count = kernel_.state().threads.size();
    for (std::size_t other = 0; other < count; ++other) {
      if (other != id && kernel_.can_run(static_cast<ThreadId>(other))) return true;
    }
    return false;
  }

  Id site_at(ThreadId id, Op op) {
    // A fiber that has trapped has saved no context.
    if (op == Op::trapped) return number_of(op, {});
    const layout::Slot slot =
        program_.forks
            ? kernel_.process().expose_stack(kernel_.state().memory, layout::slot_of_thread(id))
            : layout::slot_of_thread(id);
    const Address stack_pointer = *pointer_to<Address>(layout::saved_context(slot));
    const Address root = (layout::top(slot) - stack_pointer) << 8U | static_cast<Address>(op);
    static_assert(abi::op_count <= 256);
    const Id known = trie_.find(root, stack_pointer);
    return known != no_id ? known : learn(id, op, root, stack_pointer);
  }

  [[gnu::noinline]] Id learn(ThreadId id, Op op, Address root, Address stack_pointer) {
    const Backtrace backtrace = kernel_.backtrace_of(id);
    if (!program_.has_main) {
      for (const Frame& frame : backtrace) code_that_ran_.insert(frame.code);
    }
    Symbols& symbols = kernel_.symbols();
    Backtrace frames;
    std::vector<std::uint32_t> offsets;
    bool has_offsets = true;
    int prebuilt = 0;
    for (std::size_t i = StackTrie::common_frames;
         i < backtrace.size() && prebuilt < prebuilt_frames; ++i) {
      const Frame& frame = backtrace[i];
      // The unwinder reports one frame past the outermost.
      if (frame.code + 1 == 0) break;
      const std::optional<Address> place = StackTrie::place_of_return(backtrace[i - 1], frame);
      has_offsets &= place.has_value();
      if (place) offsets.push_back(static_cast<std::uint32_t>(*place - stack_pointer));
      const Image* image = image_at(program_.images, frame.code);
      if (image == nullptr || c_library::is_cxx_runtime(*image) ||
          c_library::is_llvm_runtime(*image))
        continue;
      frames.push_back({frame.code});
      if (frames.size() == most_frames || !symbols.user_location({frame}).file.empty()) break;
      if (symbols.places_at(frame.code).empty()) ++prebuilt;
    }
    const Id number = number_of(op, frames);
    if (has_offsets) trie_.add(root, stack_pointer, offsets, number);
    return number;
  }

  Id number_of(Op op, const Backtrace& frames) {
    std::vector<Address> code;
    for (const Frame& frame : frames) code.push_back(frame.code);
    const auto [entry, is_new] = numbers_.try_emplace({op, std::move(code)}, count());
    if (is_new) sites_.push_back({frames});
    return entry->second;
  }

  const Program& program_ = kernel_.process().program();
  StackTrie trie_;
  std::map<std::pair<Op, std::vector<Address>>, Id> numbers_;
  std::vector<Site> sites_{1};
  /// The thread that ran last, if no other was able to run when it made its request.
  ThreadId lone_thread_ = no_thread;
  /// Kept only for a scenario.
  std::set<Address> code_that_ran_;
};

}  // namespace

std::unique_ptr<Sites> attach_sites(Machine& machine) {
  return std::make_unique<SiteTable>(Internals::kernel_of(machine));
}

}  // namespace rouse::core
