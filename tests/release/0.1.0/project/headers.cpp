// Every header that the release installed; unit.cpp has the one that needs a test framework.

#include <rouse/abi.hpp>
#include <rouse/atomic.hpp>
#include <rouse/condition.hpp>
#include <rouse/dataflow.hpp>
#include <rouse/explore.hpp>
#include <rouse/linearizable.hpp>
#include <rouse/modes.hpp>
#include <rouse/monitor.hpp>
#include <rouse/mutex.hpp>
#include <rouse/nested_monitor.hpp>
#include <rouse/object.hpp>
#include <rouse/properties.hpp>
#include <rouse/rouse.hpp>
#include <rouse/scenario.hpp>
#include <rouse/semaphore.hpp>
#include <rouse/shared.hpp>
#include <rouse/show.hpp>
#include <rouse/thread.hpp>
#include <rouse/time.hpp>
#include <rouse/verdict.hpp>

// Built modules hold these numbers.
static_assert(static_cast<int>(rouse::abi::Op::lock) == 15);
static_assert(static_cast<int>(rouse::abi::Op::trapped) == 44);
