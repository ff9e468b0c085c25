#include "core/kernel/weak/epochs.hpp"

namespace rouse::core::weak {

/// A thread has the lane of its id, unless it has not seen all that an earlier thread left there.
Epochs::Place Epochs::begin(ThreadId id) {
  constexpr ObjectId lanes_of_an_id = 4;
  View& seen = histories_.views_of(id).now.seen;
  const auto is_open = [&](ObjectId lane) {
    return seen.at(lane) == histories_.lanes[lane].size();
  };
  ObjectId lane = first_lane + id;
  for (ObjectId tried = 1; tried < lanes_of_an_id && !is_open(lane); ++tried) lane += max_threads;
  has_shared_a_lane_ |= !is_open(lane);
  std::vector<Id>& epochs = histories_.lanes[lane];
  epochs.push_back(0);
  seen.raise(lane, epochs.size());
  return {lane, static_cast<Rank>(epochs.size() - 1)};
}

std::optional<Race> Epochs::add(ThreadId id, Place epoch, Id accesses) {
  const View& seen = histories_.views_of(id).now.seen;
  std::optional<Race> race;
  for (auto& [lane, epochs] : histories_.lanes.entries) {
    const auto maker = static_cast<ThreadId>((lane - first_lane) % max_threads);
    for (Rank index = 0; index < epochs.size(); ++index) {
      const bool is_ordered = index < seen.at(lane);
      if (const Id racing = is_ordered ? 0 : sets_.racing(epochs[index], accesses);
          racing != 0 && !race)
        race = races_.judge(maker, epochs[index], racing);
      epochs[index] = sets_.left_after(epochs[index], accesses, is_ordered);
    }
  }
  Id& own = histories_.lanes[epoch.lane][epoch.index];
  own = sets_.lasting_union(own, accesses);
  return race;
}

void Epochs::forget(Range bytes) {
  if (histories_.lanes.entries.empty()) return;
  const Id freed =
      sets_.intern({{bytes.begin, static_cast<std::uint32_t>(bytes.size()), AccessKind::free}});
  for (auto& entry : histories_.lanes.entries) {
    for (Id& epoch : entry.value) epoch = sets_.left_after(epoch, freed, true);
  }
}

void Epochs::forget_all() {
  for (auto& entry : histories_.lanes.entries) std::ranges::fill(entry.value, 0);
}

void Epochs::simplify(const std::function<Rank(ObjectId, Rank)>& least_rank) {
  for (auto& [lane, epochs] : histories_.lanes.entries) {
    const Rank seen_by_all = least_rank(lane, epochs.size());
    const std::vector<bool> is_seen_last = histories_.ranks_in_views(lane, epochs.size());
    std::vector<Id> kept;
    std::vector<Rank> new_ranks{0};
    bool joins_last = false;
    for (Rank index = 0; index < epochs.size(); ++index) {
      if (index >= seen_by_all && epochs[index] != 0) {
        if (!std::exchange(joins_last, true)) kept.push_back(0);
        kept.back() = sets_.lasting_union(kept.back(), epochs[index]);
      }
      new_ranks.push_back(kept.size());
      joins_last = joins_last && !is_seen_last[index + 1];
    }
    if (kept.size() != epochs.size()) histories_.rank_again(lane, new_ranks);
    epochs = std::move(kept);
  }
  histories_.lanes.erase_if([](const auto& entry) { return entry.value.empty(); });
}

}  // namespace rouse::core::weak
