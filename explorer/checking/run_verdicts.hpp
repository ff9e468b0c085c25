#pragma once

// What a check says when random runs have found no bug and there is no proof.

#include "core/result/result.hpp"

namespace rouse::explorer {

/// Sets the verdict of a partial search that has made all its runs. It is `incomplete` if every one
/// was cut short, since the program might then always fail at its end.
void judge_runs(core::Result& result);

/// Sets the verdict of the runs that stand in for a proof which could not finish.
void judge_runs_without_proof(core::Result& result);

/// Sets the verdict of a program whose one run has ended well.
void judge_only_run(core::Result& result);

/// Brings the message up to date, once the runs of other workers have been added.
void recount_runs(core::Result& result);

/// For `rouse test`: makes an `incomplete` into `no-bug-found` if some runs have ended well.
void accept_runs(core::Result& result);

}  // namespace rouse::explorer
