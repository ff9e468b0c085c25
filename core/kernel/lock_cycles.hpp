#pragma once

namespace rouse::core {

class Kernel;

/// Whether some threads wait for each other's mutexes and rwlocks, with no timeout. Who holds an
/// rwlock takes reading memory, so this is for the end of the process, which could hide such a
/// cycle.
bool has_mixed_lock_cycle(Kernel& kernel);

}  // namespace rouse::core
