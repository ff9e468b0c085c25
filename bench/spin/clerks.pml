/* The clerks of algorithms.cpp. A critical section is one step. */
byte value = 1;

#define CLERK(name, sum) \
active proctype name() { \
  byte round; \
end_when_done: \
  do :: d_step { round < ROUNDS; value = (sum) % 11; assert(value != 0); round++ } od \
}

CLERK(doubler, 2 * value)
CLERK(squarer, value * value)
CLERK(negator, 11 - value)
CLERK(stepper, value % 10 + 1)
CLERK(cuber, value * value * value)
CLERK(halver, (value + 1) / 2)
CLERK(scaler, value * (round % 3 + 1))
CLERK(reducer, (value > round -> value - round : value))
