#include "core/machine/reductions/coarsener.hpp"

#include "core/guest/circumstances.hpp"
#include "core/machine/script.hpp"

namespace rouse::core {
namespace {

/// Passes each decision on to another chooser, and records it in the last turn of a schedule.
class RecordingChooser final : public Chooser {
 public:
  RecordingChooser(Chooser& chooser, Schedule& log) : chooser_(chooser), log_(log) {}

  std::uint32_t choose(std::uint32_t count) override {
    return log_.back().choices.emplace_back(chooser_.choose(count));
  }
  bool pause(bool advised) override {
    const bool pauses = chooser_.pause(advised);
    if (pauses) log_.back().pauses.push_back(points_);
    ++points_;
    return pauses;
  }

 private:
  Chooser& chooser_;
  Schedule& log_;
  std::uint32_t points_ = 0;
};

DynamicAnalysis& begin_analysis(Process& process) {
  process.begin_analysis();
  return *process.analysis();
}

}  // namespace

Coarsener::Coarsener(Kernel& kernel)
    : kernel_(kernel), analysis_(begin_analysis(kernel.process())) {
  needs_reuse = false;
}

Coarsener::~Coarsener() { circumstances.has_fresh_classes = false; }

void Coarsener::switch_on(bool merges_stacks) {
  merges_stacks_ = merges_stacks;
  frees_.emplace(kernel_, handed_over_);
  if (may_join_steps_) quiet_.emplace(kernel_, quiet_knowledge_);
  if (kernel_.weak_memory() != nullptr) views_.emplace(kernel_, futures_of_views_);
  kernel_.rules<Accesses>().races().use_fresh_addresses(has_fresh_classes());
  if (may_break_symmetry_ && merges_stacks) twins_.emplace(kernel_, twin_knowledge_);
  if (may_delay_loads_) loads_.emplace(kernel_);
  kernel_.process().keep_what_is_read(true);
  kernel_.process().hidden_origins().hide_descriptors(may_hide_descriptors_);
}

void Coarsener::switch_off() {
  frees_.reset();
  quiet_.reset();
  loads_.reset();
  views_.reset();
  twins_.reset();
  kernel_.rules<Accesses>().races().use_fresh_addresses(false);
  kernel_.process().keep_what_is_read(false);
  HiddenOrigins& origins = kernel_.process().hidden_origins();
  may_hide_descriptors_ = origins.hides_descriptors();
  origins.hide_descriptors(false);
}

void Coarsener::stop_delaying_loads() {
  loads_.reset();
  may_delay_loads_ = has_delayed_loads_ = false;
}

void Coarsener::stop_breaking_symmetry() {
  twins_.reset();
  may_break_symmetry_ = false;
}

ThreadMask Coarsener::twins() const {
  return may_break_symmetry_ ? twin_knowledge_.twins.mask() : 0;
}

void Coarsener::review_moves(std::vector<Move>& moves) {
  if (quiet_) quiet_->check_pending();
  const Slices& slices = kernel_.state().slices;
  std::erase_if(moves, [&](Move move) {
    const Id holder = slices.turn.holder_plus_one;
    return holder != 0 ? move.kind != MoveKind::run || move.thread != holder - 1
                       : slices.twins.holds_back(move.thread);
  });
}

void Coarsener::review_twins(Move move) {
  // Whether a load is delayed could otherwise depend on whose atomic it reads.
  if (twins_->end_step(move) && !(has_delayed_loads_ && kernel_.weak_memory()->has_lost_stores()))
    return;
  stop_breaking_symmetry();
  kernel_.objects().invalidate();
}

void Coarsener::start() {
  if (std::exchange(has_new_addresses_, false)) {
    twin_knowledge_ = {};
    Races& races = kernel_.rules<Accesses>().races();
    races.forget_fresh_addresses();
    races.use_fresh_addresses(has_fresh_classes());
  }
  if (kernel_.process().hidden_origins().hides_descriptors())
    kernel_.process().write_word(kernel_.edit_state().memory, layout::hides_descriptors, 1);
  for (const Address base : analysis_.fresh_classes) {
    kernel_.process().write_word(kernel_.edit_state().memory, SizeClass::holding(base).fresh_mark(),
                                 1);
  }
}

void Coarsener::take(Move move, Chooser& chooser, Schedule* log) {
  // A loop may consist only of quiet operations, so the number that join one step is bounded.
  constexpr int most_quiet_operations = 64;
  if (merges_stacks_ && move.kind == MoveKind::run) spins_.check(move.thread);
  const bool may_go_on = quiet_ && move.kind == MoveKind::run;
  if (may_go_on) quiet_->begin_step(move.thread);
  take_turn(move, chooser, log);
  for (int i = 0; may_go_on && i < most_quiet_operations && quiet_->admits(move.thread); ++i) {
    has_joined_steps_ = true;
    kernel_.rules<Accesses>().prolong_step();
    take_turn(move, chooser, log);
  }
  if (quiet_) quiet_->end_step();
  if (loads_) has_delayed_loads_ |= loads_->end_step(move);
  if (twins_) review_twins(move);
  review();
  if (!merges_stacks_ || !kernel_.is_running()) return;
  merge_stacks();
  if (may_go_on && quiet_) skip_rounds(move.thread, log);
}

Ledger Coarsener::assumptions() const {
  Ledger ledger;
  ledger.note_if(merges_stacks_, Assumption::dead_stack_bytes);
  ledger.note_if(has_joined_steps_, Assumption::quiet_steps);
  ledger.note_if(has_capped_a_spin_, Assumption::capped_spins);
  ledger.note_if(has_fresh_classes(), Assumption::fresh_addresses);
  ledger.note_if(kernel_.weak_memory() != nullptr, Assumption::dead_views);
  ledger.note_if(twins() != 0, Assumption::symmetry_breaking);
  ledger.note_if(has_delayed_loads_, Assumption::delayed_loads);
  ledger.note_if(kernel_.process().hidden_origins().hides_descriptors(),
                 Assumption::hidden_descriptors);
  return ledger;
}

void Coarsener::take_turn(Move move, Chooser& chooser, Schedule* log) {
  if (log == nullptr) return kernel_.take(move, chooser);
  log->push_back({move, {}});
  RecordingChooser recorder(chooser, *log);
  kernel_.take(move, recorder);
}

void Coarsener::skip_rounds(ThreadId id, Schedule* log) {
  const State& state = kernel_.state();
  if (state.threads[id].exposed != 0 || state.threads[id].quiet != 0) return;
  const Region region = region_of_thread(id);
  const Id stack = spins_.skip(id);
  if (stack == state.memory[region]) return;
  has_joined_steps_ = has_capped_a_spin_ = true;
  const Turn first_choices;
  Script script(first_choices, false);
  while (log != nullptr && state.memory[region] != stack && kernel_.is_running()) {
    take_turn({MoveKind::run, id}, script, log);
    merge_stacks();
  }
  kernel_.edit_state().memory.set(region, stack);
  review();
}

void Coarsener::merge_stacks() {
  State& state = kernel_.edit_state();
  for (ThreadId id = 0; id < state.threads.size(); ++id) {
    state.memory.set(region_of_thread(id), analysis_.stack_classes.representative_of(
                                               state.memory, layout::slot_of_thread(id)));
  }
}

void Coarsener::review() {
  const Observations& observations = kernel_.observations();
  bool holds = analysis_.stack_classes.review();
  if (!holds) {
    spins_.forget();
    twin_knowledge_.is_tested.clear();
  }
  // A property could tell that steps have been joined, and so could a timer that is started later
  // in the step.
  if (quiet_ && (observations.uses_time || observations.has_properties)) {
    quiet_.reset();
    may_join_steps_ = false;
    holds = !std::exchange(has_joined_steps_, false) && holds;
  }
  if (loads_ && (observations.uses_time || observations.has_properties)) {
    holds = !has_delayed_loads_ && holds;
    stop_delaying_loads();
  }
  // Text that is made from a hidden number would leave a gap in the proof.
  if (HiddenOrigins& origins = kernel_.process().hidden_origins();
      origins.hides_descriptors() && (origins.written_origins >> hidden::descriptor & 1U) != 0) {
    origins.note_use(hidden::descriptor);
    holds = false;
  }
  needs_reuse = needs_reuse || observations.is_endless;
  if (analysis_.fresh_classes.size() != (needs_reuse ? 0 : handed_over_.size())) {
    analysis_.fresh_classes = needs_reuse ? std::set<Address>{} : handed_over_;
    circumstances.has_fresh_classes = !needs_reuse;
    if (!needs_reuse) kernel_.process().forget();
    has_new_addresses_ = true;
    holds = false;
  }
  if (!holds) kernel_.objects().invalidate();
}

void Coarsener::Frees::on_resumed(ThreadId thread, Id accesses) {
  if (kernel_.model().heap != Heap::reuse) return;
  // Frees come first in a list, so the first other access ends the search.
  for (const Access& access : kernel_.process().accesses(accesses)) {
    if (access.kind != AccessKind::free) return;
    const layout::Slot owner = layout::slot_at(access.begin);
    const SizeClass freed = SizeClass::holding(access.begin);
    if (owner == layout::slot_of_thread(thread) || !classes_.insert(freed.base).second) continue;
    // The other spawned threads' classes of that size go with it, which keeps twins alike.
    for (ThreadId id = 1;
         owner != layout::slot_of_thread(0) &&
         id < std::min<std::size_t>(kernel_.state().threads.size(), Slices::TwinOrder::id_limit);
         ++id)
      classes_.insert(SizeClass::fitting(layout::slot_of_thread(id), freed.slot_size).base);
  }
}

}  // namespace rouse::core
