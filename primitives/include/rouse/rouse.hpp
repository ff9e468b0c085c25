#pragma once

// Everything that a scenario can use.

#include <rouse/atomic.hpp>
#include <rouse/condition.hpp>
#include <rouse/dataflow.hpp>
#include <rouse/explore.hpp>
#include <rouse/linearizable.hpp>
#include <rouse/monitor.hpp>
#include <rouse/mutex.hpp>
#include <rouse/nested_monitor.hpp>
#include <rouse/properties.hpp>
#include <rouse/scenario.hpp>
#include <rouse/semaphore.hpp>
#include <rouse/shared.hpp>
#include <rouse/thread.hpp>
#include <rouse/time.hpp>
