#include "core/machine/start_up.hpp"

#include "core/guest/circumstances.hpp"
#include "core/image/synchronising_lines.hpp"
#include "core/kernel/kernel.hpp"

namespace rouse::core {
namespace {

/// Runs the constructors, and gives up as soon as they do anything that a copy of memory would not
/// preserve, such as spawning, printing or choosing.
class StartWatch final : private Observer, private Chooser {
 public:
  StartWatch(Kernel& kernel, StartUp& start_up) : Observer(kernel), start_up_(start_up) {}

  void run() {
    std::vector<Move> moves;
    try {
      for (kernel_.list_moves(moves, false); moves.size() == 1; kernel_.list_moves(moves, false))
        kernel_.take(moves.front(), *this);
    } catch (const Over&) {  // NOLINT(bugprone-empty-catch): the status says how
    }
  }

 private:
  struct Over {};

  std::uint32_t choose(std::uint32_t /*count*/) override { throw Over{}; }

  void on_request(ThreadId thread, const Call& call) override {
    constexpr std::array lasting{Op::spawn, Op::print,   Op::sleep,   Op::nap,
                                 Op::wait,  Op::draw,    Op::declare, Op::yield,
                                 Op::idle,  Op::outcome, Op::param,   Op::option};
    if (std::ranges::count(lasting, call.op) > 0) throw Over{};
    // A backtrace is slow, and a library may take a lock for each entry of a large table.
    constexpr std::size_t most_backtraces = 1000;
    if (may_synchronise(call.op) && start_up_.synchronisation.size() < most_backtraces)
      start_up_.synchronisation.push_back(kernel_.backtrace_of(thread));
    if (call.op != Op::started) return;
    const Observations& observations = kernel_.observations();
    if (kernel_.state().holds.empty() && observations.files.empty() && !observations.uses_time &&
        !observations.assumptions.has(Assumption::cores)) {
      kernel_.process().keep_start_up(kernel_.state().memory, start_up_);
      start_up_.assumptions = observations.assumptions;
      start_up_.status = StartUp::Status::kept;
    }
    throw Over{};
  }

  StartUp& start_up_;
};

}  // namespace

const StartUp* start_up_of(const Program& program, Budget& budget) {
  StartUp* start_up = program.start_up.get();
  if (start_up == nullptr) return nullptr;
  if (start_up->status == StartUp::Status::unknown) {
    // The constructors run under default settings, so that a replay with other settings has the
    // same start.
    circumstances = {};
    Process process(program, budget);
    const Settings plain;
    const Model exact;
    Kernel kernel(process, plain, exact);
    StartWatch(kernel, *start_up).run();
    if (start_up->status == StartUp::Status::unknown) start_up->status = StartUp::Status::unfit;
  }
  return start_up->status == StartUp::Status::kept ? start_up : nullptr;
}

}  // namespace rouse::core
