#include "primitives/posix/openmp/loops.hpp"

#include <utility>

#include "primitives/posix/openmp/teams.hpp"

namespace rouse::posix::omp {
namespace {

WorkShare& enter_share(Member& own) {
  touch(*own.team);
  WorkShare** link = &own.team->shares;
  for (unsigned passed = 0; passed < own.shares_entered; ++passed) link = &(*link)->next;
  ++own.shares_entered;
  if (*link == nullptr) {
    *link = make<WorkShare>();
    (*link)->users = own.team->size;
  }
  return **link;
}

void leave_share(Team& team, WorkShare& share) {
  touch(team);
  --share.users;
  while (team.shares != nullptr && team.shares->users == 0) {
    discard(team.shares->buffer);
    discard(std::exchange(team.shares, team.shares->next));
    for (Member& member : std::span{team.members, team.size}) --member.shares_entered;
  }
}

void* buffer_of(WorkShare& share, std::size_t size) {
  return share.buffer != nullptr ? share.buffer : share.buffer = make<char>(size);
}

void await_turn(Member& own) {
  step(*own.team, "come to its turn in the ordered loop");
  while (own.loop.share->turn != own.loop.chunk.begin)
    sleep(own, own.loop.chunk.begin + 1, "get its turn in the ordered loop");
}

void pass_turn(Member& own) {
  if (!std::exchange(own.loop.owes_turn, false)) return;
  await_turn(own);
  own.loop.share->turn = own.loop.chunk.end;
  wake_all(*own.team, own.loop.chunk.end + 1);
}

Chunk take_chunk(Member& own) {
  const Loop& loop = own.loop.loop;
  const Count threads = own.team->size;
  const auto from = [&](Count begin, Count size) {
    begin = std::min(begin, loop.iterations);
    return Chunk{begin, begin + std::min(size, loop.iterations - begin)};
  };
  if (loop.schedule == Schedule::fixed || deals_work() || threads == 1) {
    const Count round = own.loop.chunks_taken++;
    if (loop.chunk == 0 || threads == 1)
      return round == 0 ? block_of(loop.iterations, own.number, threads) : Chunk{};
    const Count number = round * threads + own.number;
    return number <= loop.iterations / loop.chunk ? from(number * loop.chunk, loop.chunk) : Chunk{};
  }
  step(*own.team, "take a share of the work");
  Count& untaken = own.loop.share->untaken;
  const Count part = (loop.iterations - untaken + threads - 1) / threads;
  const Chunk chunk =
      from(untaken, loop.schedule == Schedule::guided ? std::max(part, loop.chunk) : loop.chunk);
  untaken = chunk.end;
  return chunk;
}

/// Null for an iteration outside the nest.
char* cell_of(const Doacross& nest, const std::int64_t* values) {
  Count index = 0;
  for (const Doacross::Dimension& dimension : nest.dimensions) {
    const auto iteration = static_cast<Count>((*values++ - dimension.first) / dimension.increment);
    if (iteration >= dimension.iterations) return nullptr;
    index = index * dimension.iterations + iteration;
  }
  return static_cast<char*>(nest.share->buffer) + index;
}

}  // namespace

Chunk block_of(Count iterations, Count part, Count parts) {
  const auto start = [&](Count at) {
    return at * (iterations / parts) + std::min(at, iterations % parts);
  };
  return {start(part), start(part + 1)};
}

void begin_loop(Loop loop) {
  Member& own = own_member();
  if (loop.schedule == Schedule::runtime) {
    loop.schedule = own.running->controls.schedule;
    loop.chunk = std::max(own.running->controls.chunk, 0);
  }
  if (loop.schedule == Schedule::automatic) loop.schedule = Schedule::dynamic;
  if (loop.schedule != Schedule::fixed) loop.chunk = std::max<Count>(loop.chunk, 1);
  own.loop = {loop, &enter_share(own), 0, {}, false};
}

std::optional<Chunk> next_chunk() {
  Member& own = own_member();
  pass_turn(own);
  const Chunk chunk = own.loop.chunk = take_chunk(own);
  if (chunk.begin == chunk.end) return std::nullopt;
  own.loop.owes_turn = own.loop.loop.is_ordered;
  return chunk;
}

void* buffer_of_loop(std::size_t size) { return buffer_of(*own_member().loop.share, size); }

void end_loop() {
  Member& own = own_member();
  if (own.loop.share == nullptr) return;
  pass_turn(own);
  leave_share(*own.team, *std::exchange(own.loop, {}).share);
}

void begin_ordered() {
  Member& own = own_member();
  if (!own.loop.owes_turn) return;
  await_turn(own);
  acquire(&own.loop.share->turn);
}

void end_ordered() {
  Member& own = own_member();
  if (!own.loop.owes_turn) return;
  release(&own.loop.share->turn);
  if (own.loop.chunk.end - own.loop.chunk.begin == 1) pass_turn(own);
}

void begin_doacross(std::span<Doacross::Dimension> dimensions) {
  Member& own = own_member();
  Count cells = 1;
  for (const Doacross::Dimension& dimension : dimensions) cells *= dimension.iterations;
  own.doacross = {&enter_share(own), dimensions};
  buffer_of(*own.doacross.share, cells);
}

void post_iteration(const std::int64_t* values) {
  Member& own = own_member();
  char* cell = own.team->size > 1 ? cell_of(own.doacross, values) : nullptr;
  if (cell == nullptr) return;
  step(*own.team, "mark its iteration as done");
  release(cell);
  *cell = 1;
  wake_all(*own.team, core::address_of(cell));
}

void await_iteration(const std::int64_t* values) {
  Member& own = own_member();
  const char* cell = own.team->size > 1 ? cell_of(own.doacross, values) : nullptr;
  if (cell == nullptr) return;
  step(*own.team);
  while (*cell == 0)
    sleep(own, core::address_of(cell), "get past the iteration that it depends on");
  acquire(cell);
}

void end_doacross() {
  Member& own = own_member();
  if (own.doacross.share == nullptr) return;
  discard(own.doacross.dimensions.data());
  leave_share(*own.team, *std::exchange(own.doacross, {}).share);
}

bool wins_single() {
  Member& own = own_member();
  Team& team = *own.team;
  if (team.size == 1) return true;
  if (deals_work()) return own.number == team.size - 1 - own.singles++ % team.size;
  step(team, "come to a single construct");
  WorkShare& share = enter_share(own);
  const bool is_first = share.users == team.size;
  leave_share(team, share);
  return is_first;
}

}  // namespace rouse::posix::omp
