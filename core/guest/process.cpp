#include "core/guest/process.hpp"

#include <algorithm>

#include "core/guest/circumstances.hpp"
#include "core/guest/code_guide.hpp"
#include "core/platform/translator.hpp"

namespace rouse::core {
namespace {

constexpr std::size_t longest_text = std::size_t{1} << 20U;

fiber::Context& saved_context(layout::Slot slot) {
  return *pointer_to<fiber::Context>(layout::saved_context(slot));
}

/// The kernel only passes on the argument of a new thread, and it looks at a deadline itself.
std::optional<hidden::Origin> hidden_origin_in(const Request& request) {
  if (hidden::source == nullptr) return std::nullopt;
  for (const Word part :
       {request.op == Op::spawn || request.op == Op::arm ? 0 : request.object, request.other,
        request.value, static_cast<Word>(request.text), static_cast<Word>(request.length)}) {
    if (const std::optional<hidden::Origin> origin = hidden::origin_in(part)) return origin;
  }
  return std::nullopt;
}

bool has_address_as_object(Op op) {
  return (op >= Op::lock && op <= Op::settled) || op == Op::may_fail || op == Op::declare ||
         op == Op::retire || op == Op::note || op == Op::fail || op == Op::trapped;
}

}  // namespace

Process::Process(const Program& program, Budget& budget, const StartUp* start_up)
    : program_(program),
      budget_(budget),
      start_up_(start_up),
      storage_(program.images, program.reads_thread_pointer),
      memory_(program.globals, start_up != nullptr ? &start_up->pages : nullptr),
      supervisor_(memory_, budget, program.refusals, storage_.needs_thread_pointer()),
      log_(program, memory_),
      bytes_run_before_(translator::bytes_run()) {
  translator::allowed = {program.switches_stacks, storage_.needs_thread_pointer()};
  translate_code_of(program);
}

Id Process::resume_slowly(Snapshot& snapshot, const ShortcutKey& key, Shortcut& shortcut) {
  budget_.enforce();
  const RunResult* known = remembers_ ? memo_.find(key.start, memory_, snapshot) : nullptr;
  if (known == nullptr && before_real_run) before_real_run();
  const bool is_analysed = analysis_ && known == nullptr;
  const Id place =
      is_analysed ? analysis_->stack_classes.place_of(snapshot, key.start.slot) : no_id;
  const RunResult result = known != nullptr ? *known
                           : remembers_     ? run_and_remember(snapshot, key.start)
                                            : run_for_real(snapshot, key.start);
  consulted_ |= result.stacks_touched;
  stacks_read_ |= result.stacks_touched;
  snapshot.set(region_of_slot(key.start.slot), result.stack);
  memory_.write(snapshot, write_lists_[result.writes]);
  if (touch_log_ != nullptr) log_touches(result.touches);

  if (remembers_ && result.stays_in_world) {
    shortcut = {key,
                result.stack,
                snapshot[shared_region],
                snapshot[main_region],
                result.request,
                result.accesses,
                result.touches,
                result.number};
  }
  if (is_analysed) {
    const bool is_over = requests_[result.request].op == Op::trapped;
    analysis_->stack_classes.liveness().end_run(
        place, is_over ? no_id : analysis_->stack_classes.place_of(snapshot, key.start.slot));
  }
  last_accesses_ = result.accesses;
  last_run_ = result.number;
  return result.request;
}

/// The weights are in nanoseconds. docs/performance.md says how they were measured.
Effort Process::effort() const {
  constexpr std::uint64_t per_resumption = 25;
  constexpr std::uint64_t per_run = 100;
  constexpr std::uint64_t per_access = 55;
  constexpr std::uint64_t per_page_opened = 8000;
  constexpr std::uint64_t per_page_copied = 700;
  constexpr std::uint64_t bytes_per_nanosecond = 8;
  constexpr std::uint64_t per_line_in_history = 35;
  const std::chrono::nanoseconds running{
      resumptions_ * per_resumption + (real_runs_ + direct_runs_) * per_run +
      log_.accesses_seen() * per_access + direct_lines_ * per_line_in_history +
      memory_.pages_opened() * per_page_opened + memory_.pages_copied() * per_page_copied +
      (translator::bytes_run() - bytes_run_before_) / bytes_per_nanosecond};
  return std::chrono::duration_cast<Effort>(running);
}

void Process::begin_analysis() {
  analysis_ = std::make_unique<DynamicAnalysis>(*this, memory_);
  trace_words();
  forget();
}

void Process::trace_words() {
  if (touched_words_) return;
  touched_words_.emplace(memory_);
  forget();
}

void Process::log_touches(Id list) {
  touch_log_->list.insert(touch_log_->list.end(), touch_lists_[list].begin(),
                          touch_lists_[list].end());
}

void Process::note_stack_read(const Snapshot& snapshot, Range bytes) {
  const layout::Slot slot = layout::slot_at(bytes.begin);
  consult_region(region_of_slot(slot));
  if (const Id place =
          keeps_what_is_read_ ? analysis_->stack_classes.place_of(snapshot, slot) : no_id;
      place != no_id)
    analysis_->stack_classes.liveness().keep(place, bytes);
}

RunResult Process::run_and_remember(const Snapshot& snapshot, const RunStart& start) {
  const RunResult result = run_for_real(snapshot, start, memo_.tested());
  memo_.add(effects_.reads, result);
  return result;
}

RunResult Process::run_for_real(const Snapshot& snapshot, const RunStart& start,
                                std::span<const Piece> known, std::optional<Access> sought) {
  ++real_runs_;
  memory_.begin_run(snapshot, start.slot, known);
  const std::size_t traps_before = traps_.size();
  RunResult result{};
  result.number = static_cast<Id>(real_runs_);
  result.request = enter_fiber(snapshot, start, sought);
  const bool has_trapped = traps_.size() > traps_before;
  if (scrubs_ && !has_trapped && !sought)
    scrubber_.scrub(fiber::last_registers(), layout::stack(running_slot));
  const Address stack_pointer = has_trapped ? 0 : address_of(saved_context(running_slot));
  result.stack = memory_.end_run(stack_pointer, effects_.writes);
  if (running_process != 0)
    result.stack = Placement{running_process, running_slot, true}.as_region();
  effects_.reads.assign(memory_.reads().begin(), memory_.reads().end());
  if (touched_words_) {
    touched_words_->narrow(snapshot, std::max(stack_pointer, log_.highest_return()), effects_);
    result.touches = touch_lists_.intern(effects_.touches);
  }
  result.stays_in_world = true;
  for (const Piece& read : effects_.reads) {
    const Region region = memory_.region(read.page);
    result.stays_in_world &= region == shared_region || region == main_region;
    if (region > main_region) result.stacks_touched |= presence_bit(region - main_region);
  }
  result.writes = write_lists_.intern(effects_.writes);
  result.accesses = last_accesses_;
  return result;
}

void Process::begin_direct_run(const Snapshot& start) {
  is_direct_ = true;
  memory_.begin_untracked(start);
  translator::revoke_clearances();
}

[[gnu::flatten]] Id Process::resume_directly(Snapshot& snapshot, layout::Slot slot, Word input) {
  ++direct_runs_;
  const Region region = region_of_slot(slot);
  const RunStart start{input, snapshot[region], slot};
  const Placement placement = Placement::of(start.stack, slot);
  if (placement.process != running_process) translator::revoke_clearances();
  memory_.switch_to(placement.process);
  if (!placement.has_started) {
    // Direct runs restore nothing, so an earlier thread in this slot may have left its data behind.
    const Address data = layout::thread_data(placement.slot);
    std::memset(pointer_to(data), 0, layout::top(placement.slot) - data);
    snapshot.set(region, placement.process != 0
                             ? Placement{placement.process, placement.slot, true}.as_region()
                             : 1);
  }
  return enter_fiber(snapshot, start, std::nullopt);
}

Id Process::enter_fiber(const Snapshot& snapshot, const RunStart& start,
                        std::optional<Access> sought) {
  const auto [process, slot, has_started] = Placement::of(start.stack, start.slot);
  running_process = process;
  running_thread = start.slot - 1;
  if (sought) sought->begin = local_address(sought->begin);
  fiber::Context& context = saved_context(slot);
  log_.begin_run(slot, is_direct_ ? &snapshot : nullptr, sought,
                 has_started ? address_of(context) : 0);

  if (!has_started) {
    const Entry& entry = entries_[static_cast<Id>(start.input)];
    if (start_up_ != nullptr && entry.function == program_.main.function) {
      std::ranges::copy(start_up_->stack, pointer_to(layout::top(slot) - start_up_->stack.size()));
    } else {
      context = fiber::make(storage_.initialise(slot), entry);
    }
  }
  translator::hide_values(hidden_origins_.is_in_use() ? &hidden_origins_ : nullptr);
  if (touched_words_) translator::leave(is_direct_ ? nullptr : &*touched_words_);
  if (touched_words_ && !is_direct_) {
    touched_words_->begin_run(start.slot, start.stack != 0 ? address_of(context) : 0,
                              analysis_.get());
    if (analysis_) analysis_->stack_classes.liveness().begin_run(start.slot);
  }
  std::optional<Trap> trap =
      supervisor_.supervise(slot, [&] { context = fiber::resume(context, start.input); });
  if (circumstances.reports_allocations && !trap) trap = report_allocations(slot);
  if (!trap && !layout::stack(slot).contains(address_of(context)))
    trap = {Verdict::error, "{thread} switches stacks in a way that rouse cannot follow", {}};
  if (touched_words_) translator::flush_trail();
  std::span<const Access> accesses =
      log_.end_run(trap ? 0 : address_of(context), !trap && fiber::last_request().op == Op::finish);
  if (running_process != 0) [[unlikely]]
    accesses = located(accesses);
  last_accesses_ = is_direct_ ? list_directly(accesses) : access_lists_.intern(accesses);
  if (translator::take_round() && circumstances.edition.has(Check::endless_loops))
    last_accesses_ |= round_bit;
  if (const auto origin = trap ? std::nullopt : hidden_origin_in(fiber::last_request()))
    return id_of({Op::used_hidden, *origin, 0, 0, 0, 0});
  if (!trap && is_direct_ && fiber::last_request().op == Op::arm) {
    Request arm = fiber::last_request();
    direct_deadline_ = std::exchange(arm.object, 0);
    arm.other = 1;
    return id_of(arm);
  }
  if (!trap)
    return running_process == 0 ? id_of(fiber::last_request())
                                : id_of_located(fiber::last_request());
  traps_.push_back(std::move(*trap));
  return id_of({Op::trapped, 0, 0, static_cast<Word>(traps_.size() - 1), 0, 0});
}

[[gnu::noinline]] std::span<const Access> Process::located(std::span<const Access> accesses) {
  located_accesses_.assign(accesses.begin(), accesses.end());
  for (Access& access : located_accesses_)
    access.begin = memory_.locate(access.begin, running_process);
  return located_accesses_;
}

[[gnu::noinline]] Id Process::id_of_located(Request request) {
  const auto locate = [&](auto& word) { word = memory_.locate(word, running_process); };
  if (has_address_as_object(request.op)) locate(request.object);
  if (request.op == Op::wait || request.op == Op::fail || request.op == Op::note)
    locate(request.other);
  locate(request.text);
  return id_of(request);
}

[[gnu::noinline]] std::optional<Trap> Process::report_allocations(layout::Slot slot) {
  fiber::Context& context = saved_context(slot);
  std::optional<Trap> trap;
  while (!trap && fiber::last_request().op == Op::allocated) {
    on_allocation(in_process(static_cast<Address>(fiber::last_request().object), running_process));
    trap = supervisor_.supervise(slot, [&] { context = fiber::resume(context, 0); });
  }
  return trap;
}

Id Process::list_directly(std::span<const Access> accesses) {
  direct_accesses_ = accesses;
  const Range stack = in_process(layout::stack(running_slot), running_process);
  bool writes = false;
  for (const Access& access : accesses) {
    writes =
        writes || (access.writes() && !access.begins_a_life() && !stack.contains(access.begin));
    direct_lines_ += access.ends_a_life() ? 1 : 1 + access.size / line_size;
  }
  direct_writes_ += writes ? 1 : 0;
  return accesses.empty() ? 0 : direct_list;
}

void Process::add_racing(Address address) {
  words().add_racing(address);
  forget();
}

void Process::shift_times(Snapshot& snapshot, Word seconds) {
  consult(everybody);
  if (touch_log_ != nullptr) touch_log_->has_everything = true;
  for (const Address mark : memory_.find_pairs(snapshot, std::byte{hidden::unknown_byte})) {
    const Address place = mark - sizeof hidden::mark;
    std::uint32_t pattern = 0;
    const std::span<std::byte> bytes = std::as_writable_bytes(std::span{&pattern, 1});
    if (!memory_.read(snapshot, place, bytes) || !hidden_origins_.times.is_pattern(pattern))
      continue;
    pattern =
        hidden_origins_.times.after(pattern, seconds).value_or(hidden::unknown(hidden::clock));
    memory_.write_bytes(snapshot, place, bytes);
  }
}

void Process::keep_start_up(const Snapshot& snapshot, StartUp& start_up) {
  constexpr layout::Slot slot = layout::slot_of_thread(0);
  const Address bottom = read<Address>(snapshot, layout::saved_context(slot)).value_or(0);
  start_up.stack.resize(layout::top(slot) - bottom);
  read(snapshot, bottom, start_up.stack);
  start_up.pages = memory_.changed_pages(snapshot);
}

void Process::forget() {
  memo_ = {};
  shortcuts_ = FlatVector<Shortcut>(shortcuts_.size());
}

Backtrace Process::find_access(Snapshot& snapshot, layout::Slot slot, Word input,
                               const Access& sought) {
  const Region region = region_of_slot(slot);
  const RunResult result = run_for_real(snapshot, {input, snapshot[region], slot}, {}, sought);
  const Request& stop = requests_[result.request];
  if (stop.op != Op::trapped || stop.object == 0) return {};
  snapshot.set(region, result.stack);
  memory_.write(snapshot, write_lists_[result.writes]);
  return backtrace(snapshot, slot);
}

Backtrace Process::backtrace(const Snapshot& snapshot, layout::Slot slot) {
  const std::pair stack{slot, snapshot[region_of_slot(slot)]};
  const Placement placement = snapshot.placement(slot);
  if (!placement.has_started) return {};
  if (is_direct_) return live_backtrace(expose_stack(snapshot, slot));
  if (const auto known = backtraces_.find(stack); known != backtraces_.end()) return known->second;
  memory_.begin_run(snapshot, slot, {});
  Backtrace frames = live_backtrace(placement.slot);
  memory_.end_run(address_of(saved_context(placement.slot)), effects_.writes);
  // Frames outside the thread's region do not show in the key.
  if (program_.switches_stacks || placement.process != 0) return frames;
  return backtraces_[stack] = std::move(frames);
}

layout::Slot Process::expose_stack(const Snapshot& snapshot, layout::Slot slot) {
  const Placement placement = snapshot.placement(slot);
  if (is_direct_) {
    memory_.switch_to(placement.process);
    // The handler of faults reads the top page of the stack, so that must be open beforehand.
    memory_.touch(layout::saved_context(placement.slot));
  }
  return placement.slot;
}

Backtrace Process::live_backtrace(layout::Slot slot) {
  fiber::Frames frames;
  supervisor_.supervise(slot, [&] { fiber::inspect(saved_context(slot), frames); });
  return frames.backtrace();
}

std::string Process::read_text(const Snapshot& snapshot, Address address, std::size_t length) {
  std::string text(std::min(length, longest_text), '\0');
  return read(snapshot, address, std::as_writable_bytes(std::span{text})) ? text : "?";
}

std::string Process::read_c_string(const Snapshot& snapshot, Address address) {
  std::string text;
  while (const char letter = read<char>(snapshot, address + text.size()).value_or(0)) {
    text += letter;
  }
  return text;
}

}  // namespace rouse::core
