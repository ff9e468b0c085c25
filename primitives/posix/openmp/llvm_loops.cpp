// clang's worksharing loops, which also serve for its sections.

#include "primitives/posix/openmp/llvm_interface.hpp"

namespace rouse::posix::omp {
namespace {

namespace kind {
constexpr int chunked = 33;
constexpr int dynamic = 35;
constexpr int guided = 36;
constexpr int runtime = 37;
constexpr int automatic = 38;
constexpr int chunked_for_simd = 45;
constexpr int guided_for_simd = 46;
constexpr int runtime_for_simd = 47;
/// It is added to each of those in a loop with an `ordered` clause.
constexpr int ordered = 32;
constexpr int distributed_chunks = 91;
constexpr int distributed = 92;
/// The bits above are modifiers.
constexpr int bits = 0xff;
}  // namespace kind

/// The program adds the stride to both bounds for each further chunk.
template <class Number, class Step = std::make_signed_t<Number>>
void begin_static(Where /*where*/, Who /*who*/, int schedule, std::int32_t* has_last, Number* first,
                  Number* last, Step* stride, Step increment, Step chunk_size) {
  const Loop loop = loop_through(*first, *last, increment);
  const Member& own = own_member();
  schedule &= kind::bits;
  const bool is_distributed = schedule == kind::distributed || schedule == kind::distributed_chunks;
  const Count part = is_distributed ? own.team->place : own.number;
  const Count parts = is_distributed ? own.team->places : own.team->size;
  Chunk chunk = block_of(loop.iterations, part, parts);
  Count period = loop.iterations;
  bool is_last = chunk.begin < chunk.end && chunk.end == loop.iterations;
  if (schedule == kind::chunked || schedule == kind::chunked_for_simd ||
      schedule == kind::distributed_chunks) {
    const Count size = std::clamp<Count>(chunk_size, 1, std::max<Count>(loop.iterations, 1));
    chunk = {part * size, (part + 1) * size};
    period = parts * size;
    is_last = loop.iterations > 0 && (loop.iterations - 1) / size % parts == part;
  }
  put<std::int32_t>(has_last, is_last ? 1 : 0);
  put(stride, static_cast<Step>(period * increment));
  if (loop.iterations == 0) return;
  put(first, static_cast<Number>(loop.value_at(chunk.begin)));
  put(last, static_cast<Number>(loop.value_at(chunk.end - 1)));
}

template <class Number, class Step = std::make_signed_t<Number>>
void begin_dispatch(Where /*where*/, Who /*who*/, int schedule, Number first, Number last,
                    Step increment, Step chunk) {
  Loop loop = loop_through(first, last, increment);
  schedule &= kind::bits;
  loop.is_ordered = schedule >= kind::chunked + kind::ordered;
  if (loop.is_ordered) schedule -= kind::ordered;
  loop.schedule = schedule == kind::dynamic || schedule == kind::automatic ? Schedule::dynamic
                  : schedule == kind::guided || schedule == kind::guided_for_simd ? Schedule::guided
                  : schedule == kind::runtime || schedule == kind::runtime_for_simd
                      ? Schedule::runtime
                      : Schedule::fixed;
  loop.chunk =
      loop.schedule != Schedule::fixed || schedule == kind::chunked ? std::max<Step>(chunk, 1) : 0;
  begin_loop(loop);
}

template <class Number, class Step = std::make_signed_t<Number>>
int dispatch(Where /*where*/, Who /*who*/, std::int32_t* has_last, Number* first, Number* last,
             Step* stride) {
  const std::optional<Chunk> chunk = next_chunk();
  if (!chunk) return end_loop(), 0;
  const Loop& loop = own_member().loop.loop;
  put<std::int32_t>(has_last, chunk->end == loop.iterations ? 1 : 0);
  put(first, static_cast<Number>(loop.value_at(chunk->begin)));
  put(last, static_cast<Number>(loop.value_at(chunk->end - 1)));
  put(stride, static_cast<Step>(loop.increment));
  return 1;
}

template <class Number>
void bind_loops_over(Bindings& bindings, const std::string& suffix) {
  bindings.add("__kmpc_for_static_init_" + suffix, begin_static<Number>);
  bindings.add("__kmpc_dispatch_init_" + suffix, begin_dispatch<Number>);
  bindings.add("__kmpc_dispatch_next_" + suffix, dispatch<Number>);
  // The next `dispatch` passes the turn on.
  bindings.add(
      "__kmpc_dispatch_fini_" + suffix, +[] {});
}

void begin_nest(Where /*where*/, Who /*who*/, unsigned depth, const std::array<Word, 3>* bounds) {
  const std::span dimensions{make<Doacross::Dimension>(depth), depth};
  for (unsigned i = 0; i < depth; ++i) {
    const auto [first, last, increment] = bounds[i];
    dimensions[i] = {first, increment, loop_through(first, last, increment).iterations};
  }
  begin_doacross(dimensions);
}

}  // namespace

void bind_llvm_loops(Bindings& bindings) {
  bind_loops_over<std::int32_t>(bindings, "4");
  bind_loops_over<std::uint32_t>(bindings, "4u");
  bind_loops_over<std::int64_t>(bindings, "8");
  bind_loops_over<std::uint64_t>(bindings, "8u");
  bindings.add("__kmpc_dispatch_deinit", end_loop);
  bindings.add("__kmpc_ordered", begin_ordered);
  bindings.add("__kmpc_end_ordered", end_ordered);
  bindings.add("__kmpc_doacross_init", begin_nest);
  bindings.add(
      "__kmpc_doacross_post", +[](Where, Who, const Word* values) { post_iteration(values); });
  bindings.add(
      "__kmpc_doacross_wait", +[](Where, Who, const Word* values) { await_iteration(values); });
  bindings.add("__kmpc_doacross_fini", end_doacross);
}

}  // namespace rouse::posix::omp
