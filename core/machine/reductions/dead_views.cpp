#include "core/machine/reductions/dead_views.hpp"

namespace rouse::core {
namespace {

// What a thread may do, numbered as resources. The odd ones are uses of atomics.
constexpr Resource checks_for_races = 0;
constexpr Resource joins = 2;
/// It releases, or makes a seq_cst operation, either of which may depend on all that it knows.
constexpr Resource passes_on = 4;
constexpr Resource makes_a_fence = 6;
constexpr Resource writes_relaxed(ObjectId atomic) { return 8 + 2 * atomic; }

Resource use_of(ObjectId object) {
  return object >= weak::first_lane ? checks_for_races : of_object(object);
}

bool keeps_to_itself(const Call& call) {
  if (call.op == Op::access || call.op == Op::commit)
    return call.has(abi::flag::weak_order) && !call.has(abi::flag::fenced) &&
           call.has(abi::flag::no_release | abi::flag::read_only);
  return call.op == Op::stored || call.op == Op::may_fail || call.op == Op::join ||
         call.op == Op::finish || call.op == Op::print || call.op == Op::self ||
         call.op == Op::yield;
}

}  // namespace

DeadViews::DeadViews(Kernel& kernel, Futures& futures)
    : Observer(kernel), futures_(futures), anywhere_(futures.of(2, 0)) {
  futures.add_end(anywhere_);
  kernel.weak_memory()->use_liveness(this);
}

Futures::Stack DeadViews::place_of(ThreadId id) {
  const State& state = kernel_.state();
  if (state.threads[id].phase == Phase::starting) return futures_.of(1, state.threads[id].request);
  return futures_.of(0, kernel_.process().analysis()->stack_classes.place_of(
                            state.memory, layout::slot_of_thread(id)));
}

void DeadViews::add(Futures::Stack place, Resource use) {
  futures_.add(place, {{{use, Use::write}}}, false);
}

bool DeadViews::may(ThreadId id, Resource use) {
  return futures_.may_conflict(place_of(id), {{{use, Use::read}}});
}

void DeadViews::on_request(ThreadId thread, const Call& call) {
  const Futures::Stack place = place_of(thread);
  if (call.op == Op::finish || call.op == Op::end) futures_.add_end(place);
  // A thread that is alone has seen everything.
  if (kernel_.state().slices.threads.has_only(thread)) return;
  if (call.target != no_object) add(place, of_object(call.target));
  if (!keeps_to_itself(call)) add(place, passes_on);
  if (call.names_threads() && call.op != Op::spawn) add(place, joins);
  if ((call.op == Op::access || call.op == Op::commit) && call.has(abi::flag::no_release))
    add(place, writes_relaxed(call.target));
  // Every thread then makes a fence, wherever it stands.
  if (call.op == Op::fence && call.has(abi::flag::everywhere)) futures_.add(place, {}, true);
  if (!kernel_.weak_memory()->has_made_a_fence()) return;
  add(place, makes_a_fence);
  add(anywhere_, makes_a_fence);
}

void DeadViews::on_spawn(ThreadId parent, ThreadId child, const Call& /*call*/) {
  futures_.add_step(place_of(parent), place_of(child), false);
}

void DeadViews::on_resumed(ThreadId thread, Id accesses) {
  if (kernel_.call_of(thread).op != Op::trapped) futures_.add_step(before_, place_of(thread), true);
  if (Races& races = kernel_.rules<Accesses>().races();
      races.tracks_any() && races.tracked_part(accesses) != 0 &&
      !kernel_.state().slices.threads.has_only(thread))
    add(before_, checks_for_races);
}

bool DeadViews::may_read(ThreadId id, ObjectId object) { return may(id, use_of(object)); }

void DeadViews::clear(weak::Histories& histories) {
  if (futures_.is_outdated()) {
    futures_.begin_search();
    kernel_.objects().invalidate();
  }
  if (!kernel_.is_running()) return;
  const std::vector<Thread>& threads = kernel_.state().threads;
  boost::container::small_vector<ThreadId, 8> joiners;
  for (ThreadId id = 0; id < threads.size(); ++id) {
    if (!threads[id].is_live()) continue;
    if (futures_.may_conflict(place_of(id), {})) return;
    if (may(id, joins)) joiners.push_back(id);
  }
  for (ThreadId id = 0; id < std::min(histories.threads.size(), threads.size()); ++id)
    clear_own(id, histories.threads[id], {joiners.data(), joiners.size()});
  if (!futures_.may_conflict(anywhere_, {{{makes_a_fence, Use::read}}}))
    histories.forget_what_fences_need();
}

void DeadViews::clear_own(ThreadId id, weak::ThreadViews& views,
                          std::span<const ThreadId> joiners) {
  const bool is_live = kernel_.state().threads[id].is_live();
  const auto is_used = [&](Resource use) {
    return (is_live && may(id, use)) ||
           std::ranges::any_of(joiners, [&](ThreadId joiner) { return may(joiner, use); });
  };
  if (!is_live || !may(id, makes_a_fence)) views.unacquired = {};
  views.sequences.erase_if(
      [&](const auto& entry) { return !is_live || !may(id, writes_relaxed(entry.object)); });
  if (is_used(passes_on) || is_used(makes_a_fence)) return;
  views.now.seen.erase_if([&](const auto& entry) { return !is_used(use_of(entry.object)); });
  views.now.left_behind = views.now.for_a_fence = views.own = views.before_last_object = {};
  views.now.at_object = {};
}

}  // namespace rouse::core
