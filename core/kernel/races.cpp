#include "core/kernel/races.hpp"

#include <algorithm>
#include <bit>

namespace rouse::core {

bool Races::Context::may_race_with(const Context& other, ThreadMask symmetric, bool has_twin,
                                   bool is_own_stack) const {
  const auto is_shared = [&](ObjectId lock) {
    return lock != no_object && (lock == other.locks[0] || lock == other.locks[1]);
  };
  const auto access = [](Id kind) { return Access{0, 1, static_cast<AccessKind>(kind)}; };
  if (is_shared(locks[0]) || is_shared(locks[1]) ||
      !access(what).conflicts_with(access(other.what)))
    return false;
  if (thread == other.thread)
    return !is_own_stack && (has_twin || life != other.life || life == Slices::Threads::countless);
  if (thread != 0 && other.thread != 0) return true;
  const ThreadMask worker = presence_bit(thread + other.thread);
  const bool may_be_another = symmetric != 0 && (is_early | other.is_early) == 0;
  return ((concurrent | other.concurrent) & (may_be_another ? symmetric | worker : worker)) != 0;
}

std::optional<Race> Races::on_run(State& state, ThreadId id, Id accesses, bool is_prologue) {
  const Slices::Threads& structure = state.slices.threads;
  if (structure.has_only(id)) return std::nullopt;
  ObjectId last_lock = no_object;
  ObjectId other_lock = no_object;
  for (const Hold& hold : state.holds) {
    if (hold.owner == id) other_lock = std::exchange(last_lock, hold.lock);
  }
  const ThreadMask concurrent = structure.is_unstructured != 0 ? everybody
                                : id == 0                      ? structure.present
                                                               : 0;
  const Context context{concurrent,
                        {last_lock, other_lock},
                        id,
                        static_cast<std::uint8_t>(structure.life_of(id)),
                        static_cast<std::uint8_t>(is_prologue),
                        accesses};
  Context& recent = known_.recent[(accesses * 0x9e3779b1U + id * 0x85ebca6bU) >> 20U];
  if (recent != context) {
    recent = context;
    look_for_suspects(context);
  }

  return known_.tracks_any && !has_epochs_ ? expose(state, id, accesses) : std::nullopt;
}

[[gnu::noinline]] std::optional<Race> Races::expose(State& state, ThreadId id, Id accesses) {
  const Id tracked = tracked_part(accesses);
  if (tracked == 0) return std::nullopt;
  process_.consult(everybody);
  for (ThreadId other = 0; other < state.threads.size(); ++other) {
    Id& exposed = state.threads[other].exposed;
    if (other != id && exposed == 0) continue;
    const Id after = sets_.exposed_after(exposed, tracked, other == id);
    if (after != no_id) {
      exposed = after;
      continue;
    }
    const std::optional<Race> race = judge(other, exposed, tracked);
    if (race) return race;
    exposed = 0;
  }
  return std::nullopt;
}

/// It is excused if they meet in a word that may be shared on purpose, because that word could be
/// what orders all their other accesses.
std::optional<Race> Races::judge(ThreadId other, Id exposed, Id accesses) {
  SharedWords& words = process_.words();
  // Such a word may be among the suspects that are not tracked yet, so no race is certain while
  // there are any.
  bool is_excused = words.is_in_play() && known_.has_new_suspects;
  std::optional<Race> race;
  for (const Access& later : sets_[accesses]) {
    for (const Access& earlier : sets_[exposed]) {
      if (!earlier.conflicts_with(later)) continue;
      const std::optional<Race> part = part_to_report_({other, earlier, later});
      if (!part) continue;
      if (!race) race = part;
      if (!words.may_share(earlier, later)) continue;
      words.propose(earlier, later);
      is_excused = true;
    }
  }
  return is_excused ? std::nullopt : race;
}

[[gnu::noinline]] void Races::look_for_suspects(const Context& context) {
  if (const Id known = known_.seen.size(); known_.seen.intern(context) != known) return;
  for (const Access& access : list_of(context.what)) {
    if (access.kind == AccessKind::transient) continue;
    hands_blocks_over_ |= access.kind == AccessKind::free &&
                          layout::slot_at(access.begin) != layout::slot_of_thread(context.thread);
    Context own = context;
    own.what = static_cast<Id>(access.kind);
    for_each_line(access, [&](Address address, ByteMask bytes) {
      Line& line = known_.lines[address];
      auto same = std::find_if(line.uses.begin(), line.uses.end(),
                               [&](const Use& use) { return use.context == own; });
      if (same == line.uses.end()) same = line.uses.insert(same, {own, 0});
      bytes &= ~same->bytes;
      if (bytes == 0) return;
      same->bytes |= bytes;
      compare(address, line, {own, bytes});
    });
  }
}

void Races::compare(Address address, Line& line, const Use& use) {
  const ThreadId thread = use.context.thread;
  const bool is_own =
      layout::arena.contains(address) && layout::slot_at(address) == layout::slot_of_thread(thread);
  const bool has_twin = thread < 64 && symmetric_[thread] != 0 && !is_own;
  for (const Use& other : line.uses) {
    if ((other.bytes & use.bytes) != 0 &&
        use.context.may_race_with(other.context,
                                  symmetric_[std::min(thread + other.context.thread, 63)], has_twin,
                                  is_own && layout::in_stack(address))) {
      line.suspect |= other.bytes & use.bytes;
      known_.has_suspect_memory |= !layout::descriptor_marks.contains(local_address(address));
    }
  }
  known_.has_new_suspects = known_.has_new_suspects || line.suspect != line.tracked;
}

void Races::add_symmetric(ThreadMask threads) {
  for (const ThreadMask known : symmetric_) threads |= (known & threads) != 0 ? known : 0;
  if (symmetric_[std::countr_zero(threads)] == threads) return;
  for (ThreadMask rest = threads; rest != 0; rest &= rest - 1)
    symmetric_[std::countr_zero(rest)] = threads;
  for (int both = 0; both < 2; ++both) {
    for (auto& [address, line] : known_.lines) {
      for (const Use& use : line.uses) compare(address, line, use);
    }
    std::swap(known_, set_aside_);
  }
}

bool Races::workers_conflict_with(Id accesses) const {
  bool conflicts = false;
  for (const Access& access : process_.accesses(accesses)) {
    for_each_line(access, [&](Address address, ByteMask bytes) {
      const auto line = known_.lines.find(address);
      if (line == known_.lines.end()) return;
      for (const Use& use : line->second.uses) {
        const Access other{access.begin, 1, static_cast<AccessKind>(use.context.what)};
        conflicts = conflicts || (use.context.thread != 0 && (use.bytes & bytes) != 0 &&
                                  (other.writes() || access.writes()));
      }
    });
  }
  return conflicts;
}

bool Races::has_tracked_atomic(Id accesses) {
  const Id tracked = known_.tracks_any ? tracked_part(accesses) : 0;
  return std::ranges::any_of(sets_[tracked], &Access::is_atomic);
}

void Races::use_fresh_addresses(bool on) {
  if (std::exchange(uses_fresh_addresses_, on) != on) std::swap(known_, set_aside_);
}

void Races::forget_fresh_addresses() {
  Knowledge& of_fresh = uses_fresh_addresses_ ? known_ : set_aside_;
  of_fresh = Knowledge{};
}

void Races::adopt_suspects() {
  if (!std::exchange(known_.has_new_suspects, false)) return;
  for (auto& [address, line] : known_.lines) line.tracked = line.suspect;
  known_.tracks_any = true;
  known_.tracked_parts.clear();
}

Id Races::tracked_part(Id accesses) {
  if (accesses >= known_.tracked_parts.size()) known_.tracked_parts.resize(accesses + 1, no_id);
  if (known_.tracked_parts[accesses] != no_id) return known_.tracked_parts[accesses];
  std::vector<Access> part;
  for (const Access& access : list_of(accesses)) {
    for_each_line(access, [&](Address address, ByteMask bytes) {
      const auto line = known_.lines.find(address);
      for (bytes &= line == known_.lines.end() ? 0 : line->second.tracked; bytes != 0;
           bytes &= bytes - 1) {
        part.push_back({address + std::countr_zero(bytes), 1, access.kind});
      }
    });
  }
  return known_.tracked_parts[accesses] = sets_.intern(part);
}

}  // namespace rouse::core
