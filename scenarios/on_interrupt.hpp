#pragma once

/// What a waiter does about its entry in a queue when its wait ends in an exception.
enum class OnInterrupt { leaves_it, tidies_up };
